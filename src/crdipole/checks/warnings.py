"""What a user should know before quoting any method's result."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from crdipole.caller import setting
from crdipole.checks.acceptance import acceptance_warnings
from crdipole.checks.local_cells import flux_in_maps
from crdipole.data.counts import Counts, Data
from crdipole.data.events import Events
from crdipole.data.local_maps import summed
from crdipole.data.precession import mean_year
from crdipole.describe import probability
from crdipole.detector.exposure import Exposure
from crdipole.detector.pixels import sky_response
from crdipole.fitting.probability import RARE
from crdipole.fitting.result import Fit
from crdipole.fitting.sums import isotropic
from crdipole.sky.flux import as_eight

# The pole moves towards right ascension 0 by 20.04″ a year, and the equinox by 46.12″ (IAU 1976).
_TILT, _TURN = (math.radians(arcseconds / 3600) for arcseconds in (20.04, 46.12))
_TYPICAL_YEARS = 25


def warnings_of(fit: Fit, samples: Sequence[tuple[Data, Exposure]], isotropy: str) -> list[str]:
    """A warning for each reason why the result or its errors may not mean what they say."""
    found = [*_about_the_fit(fit, samples)]
    for data, exposure in samples:
        found += _without_dates(fit, data, exposure)
        if isinstance(data, Counts):
            found += _beyond_poisson(fit, data, exposure)
        elif data.drawn_from is not exposure:
            found += acceptance_warnings(data, exposure, len(fit.names) > 3, isotropy)
            found += [*_about_the_uptime(data, exposure), *_about_the_weights(data)]
    return found


def _about_the_fit(fit: Fit, samples: Sequence[tuple[Data, Exposure]]) -> Iterator[str]:
    p, quadrupole = fit.parameters, len(fit.names) > 3
    if fit.goodness and fit.goodness.p_value < RARE:
        yield (
            f"A dipole{' and quadrupole' * quadrupole} does not describe this sky "
            f"(P {probability(fit.goodness.p_value)}), so the errors may mean little: "
            f"{'' if quadrupole else 'fit a quadrupole too, or '}check the exposure."
        )
    # The rate is linear in p/(1 + p·⟨f⟩), so p is Gaussian only while that divisor is well known.
    if fit.linear:
        mean = fit.linear.mean
    else:
        _, exposure = max(samples, key=lambda sample: sample[0].events)
        mean = isotropic(exposure, quadrupole)[0][: len(p)]
    lopsided = mean @ fit.covariance @ mean > (0.1 * (1 + p @ mean)) ** 2
    if math.hypot(*p[: 3 if "z" in fit.names else 2]) > 1 + 1e-9:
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


def _without_dates(fit: Fit, data: Data, exposure: Exposure) -> Iterator[str]:
    """A warning once precession that cannot be corrected would matter, at half an error."""
    if exposure.map is not None or mean_year(data) is not None:
        return
    error = math.sqrt(fit.covariance[0, 0])
    remedy = f"Give the years in which they were taken, such as {setting('years', (2020, 2030))}"
    if data.equinox == "date":
        if fit.equatorial_amplitude * _TURN * _TYPICAL_YEARS > error / 2:
            yield (
                "The data have no dates, so the result is of their date and not J2000. For "
                f"{2000 + _TYPICAL_YEARS}, its right ascension is 0.3° larger. {remedy}."
            )
        return
    mean, covariance = isotropic(exposure, False)
    shift = _TYPICAL_YEARS * _TILT * mean[2] / covariance[0, 0]
    if abs(shift) > error / 2:
        yield (
            "The data have no dates, so precession is not corrected. If they are J2000 directions "
            f"of about {2000 + _TYPICAL_YEARS}, it shifts d_x by {100 * shift:+.2f}%. {remedy}, or "
            f"{setting('equinox', 'date')} if the coordinates are of date."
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


def _beyond_poisson(fit: Fit, counts: Counts, exposure: Exposure) -> Iterator[str]:
    """A warning if the pixels scatter about the fit by clearly more than Poisson counts do."""
    p = fit.parameters
    if counts.is_local:
        observed, squares = summed(counts, exposure).coarse
        expected = flux_in_maps(counts, exposure, as_eight(p)) * observed.sum(axis=1, keepdims=True)
        for axis in (0, 1, 0):
            expected *= observed.sum(axis, keepdims=True) / (
                expected.sum(axis, keepdims=True) + 1e-300
            )
        spread, free = squares.sum(axis=0) / observed.sum(axis=0), 1 - 1 / len(observed)
    else:
        response = sky_response(counts, exposure)
        observed, expected = counts.values, response[0] + p @ response[1 : 1 + len(p)]
        expected *= counts.total / expected.sum()
        spread, free = np.ones(1), 1.0
        if counts.squares is not None:
            few = counts.total / len(observed)
            spread = (counts.squares + counts.squares.mean()) / (observed + few)
    means = expected / spread
    used = means > 1
    if (cells := np.count_nonzero(used)) < 50:
        return
    chi2 = float(((observed - expected)[used] ** 2 / (expected * spread)[used]).sum())
    dof = cells * free - len(p) - (len(observed) if counts.is_local else 1)
    if chi2 > 1.05 * dof and chi2 - dof > 5 * math.sqrt(2 * dof + (1 / means[used]).sum()):
        yield (
            f"The counts scatter more than Poisson counts do: χ² is {chi2 / dof:.2f} per degree "
            f"of freedom. If that scatter is random, the errors are too small by a factor of "
            f"{math.sqrt(chi2 / dof):.2f}. Smaller structure in the sky or a wrong exposure has "
            "the same effect."
        )
