"""Whether each method's errors, intervals and p-values mean what they say."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from crdipole.detector.exposure import Exposure
from crdipole.detector.uptime import Uptime
from crdipole.fitting.probability import RARE
from crdipole.fitting.result import Fit, coverage
from crdipole.methods import fit_many, isotropy_of
from crdipole.simulation.planning import forecast
from crdipole.sky.coordinates import Array, unit_vector
from crdipole.sky.flux import Flux
from crdipole.study.calibration.points import LEVELS, THRESHOLDS, Bias, Point
from crdipole.study.calibration.settings import Trial
from crdipole.study.ensembles.simulation import draw
from crdipole.study.ensembles.truth import relative_dipole
from crdipole.study.settings import Skies

RA = 40.0  # off the axes, so that x and y are both tried
SWING_PEAK = 6.0  # the local sidereal hour at which a swinging rate is highest

# The goodness of fit costs as much as a fit, so it is tried on only this share of the skies.
GOODNESS_SHARE = 0.2


def measure(trial: Trial, exposure: Exposure) -> Iterator[Point]:
    """A point for the isotropic sky, and one for each true amplitude and declination."""
    bound = forecast(exposure, None, trial.events).covariance
    dipoles = [(0.0, 0.0, 0.0)]
    for dec in trial.declinations:
        axis = unit_vector(RA, dec)
        sigma = math.sqrt(axis @ bound @ axis)
        amplitudes = [*(n * sigma for n in trial.standard_errors), *trial.amplitudes]
        dipoles += [(a, a / sigma, dec) for a in amplitudes if a <= 1]
    for amplitude, sigmas, dec in dipoles:
        flux = Flux.dipole(amplitude, ra=RA, dec=dec)
        skies = trial.skies_of(flux, trial.skies if amplitude else trial.isotropic_skies)
        fits = _fits(trial, skies, exposure, math.ceil(GOODNESS_SHARE * skies.count))
        point = Point(
            grid=trial.grid,
            site=trial.site,
            events=trial.events,
            method=trial.call.name,
            amplitude=amplitude,
            sigmas=sigmas,
            dec=dec if amplitude else None,
            skies=skies.count,
            failed=skies.count - len(fits),
            is_counts=trial.nside is not None,
            is_immune=is_immune(trial),
        )
        if len(fits) > 1:
            least = forecast(exposure, flux, trial.events).dipole_error
            point = measured(point, fits, _truth(fits, skies, exposure), least)
            if trial.call.method.startswith("likelihood") and not trial.call.options:
                point = replace(point, contradictions=contradictions(fits))
        yield point


def measure_bias(trial: Trial, exposure: Exposure) -> Iterator[Bias]:
    """The mean of each component over very many events, against the truth."""
    skies = trial.skies_of(Flux.dipole(0.05, ra=RA, dec=-45), trial.skies)
    fits = _fits(trial, skies, exposure, 0)
    if len(fits) > 1:
        truth = _truth(fits, skies, exposure)
        misses = np.array([fit.parameters[: len(truth)] for fit in fits]) - truth
        for axis, own in zip("xyz", misses.T, strict=False):
            error = own.std(ddof=1) / math.sqrt(len(fits))
            yield Bias(trial.call.name, trial.events * len(fits), axis, own.mean(), error)


def is_immune(trial: Trial) -> bool:
    """Whether the method takes from the data all that the fit is not told about the array."""
    flaw = trial.efficiency
    if trial.rate_swing or (flaw and flaw.azimuth_amplitude):
        return isotropy_of(trial.call.method) == "local"
    return not (flaw and flaw.zenith_loss) or isotropy_of(trial.call.method) != "exposure"


def _fits(trial: Trial, skies: Skies, exposure: Exposure, with_goodness: int) -> list[Fit]:
    """The fits that succeed. Only those to the first skies have a goodness of fit."""
    true = exposure
    if trial.rate_swing:
        swing = Uptime.harmonic(trial.rate_swing, peak_hour=SWING_PEAK).live
        true = replace(true, uptime=Uptime(swing * true.uptime.live if true.uptime else swing))
    first = replace(skies, count=with_goodness)
    rest = replace(skies, first=with_goodness, count=skies.count - with_goodness)
    fits = []
    for part, goodness in [(first, True), (rest, False)]:
        drawn = (sites for _, sites in draw(part, [true]))
        found = fit_many(
            drawn, [exposure], trial.call.method, goodness=goodness, **trial.call.options
        )
        fits += [fit for fit in found if isinstance(fit, Fit)]
    return fits


def _truth(fits: Sequence[Fit], skies: Skies, exposure: Exposure) -> Array:
    """(x, y, z), or (x, y) for a method that is blind to z."""
    if np.isnan(fits[0].dipole[2]):
        return relative_dipole(skies, [exposure], [0])
    return np.array(skies.flux[:3])


def measured(point: Point, fits: Sequence[Fit], truth: Array, bound: Array) -> Point:
    """The point with all that its fits show. `bound` has the Cramér–Rao errors of x, y and z."""
    k, truth = len(truth), truth.round(12)
    d = np.array([fit.parameters for fit in fits])[:, :k]
    variances = np.array([fit.covariance for fit in fits]).diagonal(axis1=1, axis2=2)[:, :k]
    pulls = (d - truth) / np.sqrt(variances)
    widths, means = pulls.std(axis=0, ddof=1), pulls.mean(axis=0)
    held = {name: coverage(fits, truth, level.nominal) for name, level in LEVELS.items()}
    p_values = np.array([fit.p_value for fit in fits])
    poor = [fit.goodness.p_value < RARE for fit in fits if fit.goodness]
    return replace(
        point,
        own_sigmas=truth @ truth / (d @ truth).std(ddof=1) if truth.any() else 0,
        held={name: amplitude.mean() for name, (amplitude, _) in held.items()},
        direction={name: region.mean() for name, (_, region) in held.items() if truth.any()},
        pull_width=widths[abs(widths - 1).argmax()],
        pull_mean=means[abs(means).argmax()],
        scatter_over_bound=(d.std(axis=0, ddof=1) / bound[:k]).max(),
        poor_fit=sum(poor) / len(poor) if poor else None,
        p_below={p: (p_values < float(p)).mean() for p in THRESHOLDS if not point.amplitude},
    )


def contradictions(fits: Sequence[Fit]) -> int:
    """How many 95% intervals disagree with the p-value on whether the sky may be isotropic."""
    holds_zero = coverage(fits, np.zeros(3), 0.95)[0]
    return int((holds_zero != np.array([fit.p_value >= 0.05 for fit in fits])).sum())
