"""What a user should know before quoting any method's result."""

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np

from crdipole.caller import setting
from crdipole.checks.acceptance import acceptance_warnings, other_azimuth, why_no_z
from crdipole.checks.goodness import beyond_poisson
from crdipole.data.events import Events
from crdipole.data.observation import LocalMaps, Observation
from crdipole.describe import probability
from crdipole.detector.exposure import Exposure
from crdipole.fitting.expectation import Expectation, FromDeclinations, isotropic
from crdipole.fitting.result import Fit
from crdipole.sky.coordinates import Array

# The pole moves towards right ascension 0 by 20.04″ a year, and the equinox by 46.12″ (IAU 1976).
_TILT, _TURN = (math.radians(arcseconds / 3600) for arcseconds in (20.04, 46.12))
_TYPICAL_YEARS = 25


def warnings_of(fit: Fit, expected: Sequence[Expectation]) -> list[str]:
    """A warning for each reason why the result or its errors may not mean what they say."""
    sites = [each.seen for each in expected]
    causes = [text for e in expected for text in e.seen.named(sites, _about_the_site(fit, e))]
    return [*causes, *_about_the_fit(fit, max(sites, key=lambda seen: seen.event_count))]


def _about_the_site(fit: Fit, expected: Expectation) -> Iterator[str]:
    seen, quadrupole = expected.seen, len(fit.names) > 3
    if isinstance(expected, FromDeclinations) and (reason := why_no_z(seen)):
        yield reason
    yield from _without_dates(fit, seen)
    if isinstance(seen, LocalMaps):
        yield from other_azimuth(seen, quadrupole, expected.zenith_rings)
    if seen.kind != "events":
        yield from beyond_poisson(fit, expected)
    elif not seen.is_simulated:
        yield from _unfilled(seen)
        yield from acceptance_warnings(expected, quadrupole)
        yield from _about_the_uptime(seen.data, seen.exposure)
        yield from _about_the_weights(seen.data)


def _about_the_fit(fit: Fit, largest: Observation) -> Iterator[str]:
    p, quadrupole = fit.parameters, len(fit.names) > 3
    if fit.goodness and fit.goodness.fails:
        yield (
            f"A dipole{' and quadrupole' * quadrupole} does not describe this sky "
            f"(P {probability(fit.goodness.p_value)}), so the errors of this fit are too small. "
            "Either the exposure is wrong, or the sky has higher multipoles, which the "
            "analysis's whole-sky dipole allows for."
        )
    # The rate is linear in p/(1 + p·⟨f⟩), so p is Gaussian only while that divisor is well known.
    mean = fit.linear.mean if fit.linear else isotropic(largest.exposure, quadrupole)[0][: len(p)]
    lopsided = mean @ fit.covariance @ mean > (0.1 * (1 + p @ mean)) ** 2
    if math.hypot(*p[: fit._dimensions]) > 1 + 1e-9:
        yield "The amplitude is above 100%, which no real flux has. Its errors are a rough guide."
    if fit.linear and lopsided:
        yield (
            "With so few events for this field of view, the components' errors are lopsided. "
            "Quote the intervals and upper limits, which allow for that."
        )
    elif not fit.linear and (lopsided or fit.events < 100):
        yield (
            "With so few events for this field of view the errors are lopsided, and a 95% "
            "interval may hold the truth only 80 to 90% of the time. The likelihoods' intervals "
            "allow for that."
        )


def _without_dates(fit: Fit, seen: Observation) -> Iterator[str]:
    """A warning once precession that cannot be corrected would matter, at half an error."""
    share, limit = seen.data.dates.no_year, math.sqrt(fit.covariance[0, 0]) / 2
    if seen.exposure.map is not None or not share:
        return
    if seen.data.equinox == "date" and not seen.data._is_precessed:
        if share * fit.equatorial_amplitude * _TURN * _TYPICAL_YEARS <= limit:
            return
        effect = (
            "the result's direction is of their own date and not J2000. For data of "
            f"{2000 + _TYPICAL_YEARS}, its right ascension is 0.3° larger than in J2000."
        )
    else:
        mean, covariance = isotropic(seen.exposure, False)
        if abs(shift := share * _TYPICAL_YEARS * _TILT * mean[2] / covariance[0, 0]) <= limit:
            return
        effect = (
            "precession is not corrected. If they are J2000 directions from about "
            f"{2000 + _TYPICAL_YEARS}, it shifts d_x by {100 * shift:+.2f}%. If their coordinates "
            f"are of date, give {setting('equinox', 'date')}."
        )
    yield (
        f"{'The' if share == 1 else 'Some of the'} data have no dates, so {effect} Give the "
        f"years in which they were taken, such as {setting('years', (2020, 2030))}."
    )


def _about_the_uptime(events: Events, exposure: Exposure) -> Iterator[str]:
    if exposure.uptime is None:
        return
    if events.time is None and exposure.uptime.intervals is not None:
        yield "The list has no times, so it is not checked against the uptime."
    if events.weight is not None:
        yield (
            "The list has weights, and an uptime is given too. If the weights correct for the same "
            f"downtime, it is corrected twice: drop them ({setting('columns', weight='none')})."
        )


def _about_the_weights(events: Events) -> Iterator[str]:
    """The errors come from Σw², which is itself uncertain if few events make up most of it."""
    if events.weight is None:
        return
    squares = (events.weight / events.weight.max()) ** 2
    heavy = squares.sum() ** 2 / (squares @ squares)
    if heavy < min(100, len(events) / 5):
        yield (
            f"The errors rest on about {heavy:.0f} events with large weights. If those weights "
            "belong to one part of the sky, small p-values come several times too often. Leave "
            "that part out, or describe its loss of efficiency in the exposure instead."
        )


def _unfilled(seen: Observation) -> list[str]:
    """A note if the list stops well short of the field of view: its zenith cut is then narrower."""
    if seen.exposure.map is not None:
        return []
    (lowest, highest), (dec, below) = seen.data._dec_range, _cumulative(seen.exposure.averaged)
    inside = below[dec.searchsorted(highest + 0.5)] - below[dec.searchsorted(lowest - 0.5)]
    missing = seen.event_count * (1 - inside)
    if missing < 30:
        return []
    return [
        f"The events stop at declinations {lowest:.0f}° and {highest:.0f}°, but the exposure "
        f"expects {missing:,.0f} beyond those. If the list has a narrower cut than was given, "
        "d_z is wrong."
    ]


@lru_cache(maxsize=64)
def _cumulative(exposure: Exposure) -> tuple[Array, Array]:
    vectors, weights = exposure.grid()
    return np.degrees(np.arcsin(vectors[2])), np.append(0, weights.cumsum())


def first_order_bias(d: Array, covariance: Array, share: float, effect: str) -> tuple[str, ...]:
    """A warning if an `effect` that changes d by this `share` is over a third of its errors.

    A method of first order measures d/(1 + d·⟨n⟩), as the dipole also changes the number of events.
    """
    errors = share * math.sqrt(abs(d @ np.linalg.pinv(covariance) @ d))
    size = f"by about {100 * share:.0f}% of itself, or {errors:.1f} standard errors"
    return (
        () if errors < 1 / 3 else (f"This method is first order in the dipole. {effect} {size}.",)
    )
