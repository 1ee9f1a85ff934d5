"""Whether each method's errors, intervals and probabilities mean what they say."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from crdipole.coordinates import Array, unit_vector
from crdipole.exposure import Exposure
from crdipole.flux import Flux
from crdipole.intervals import ONE_SIGMA, amplitude_interval, direction_accepted
from crdipole.planning import forecast
from crdipole.probability import RARE
from crdipole.study.ensembles.reconstruction import fit_skies
from crdipole.study.ensembles.simulation import draw
from crdipole.study.settings import MethodCall, Skies

Row = dict[str, Any]

# A level, the least coverage that it must have, and the most once the amplitude is above 3σ.
LEVELS = {"68": (ONE_SIGMA, 0.65, 0.75), "95": (0.95, 0.93, 0.98)}
THRESHOLDS = (0.1, 0.01, 0.001)
PULL_WIDTH = 0.05
RA = 40.0  # off the axes, so that x and y are both tried


def measure(settings: dict[str, Any], exposure: Exposure) -> Iterator[Row]:
    """A row for each point of the grid, for one site, number of events and method."""
    bound = forecast(exposure, None, settings["events"]).covariance
    points = [(0.0, 0.0, 0.0)]
    for dec in settings["declinations"]:
        axis = unit_vector(RA, dec)
        sigma = math.sqrt(axis @ bound @ axis)
        amplitudes = [n * sigma for n in settings["standard_errors"]] + settings["amplitudes"]
        points += [(a, a / sigma, dec) for a in amplitudes if a <= 1]
    for amplitude, sigmas, dec in points:
        flux = Flux.dipole(amplitude, ra=RA, dec=dec)
        skies = settings["skies"] if amplitude else settings["isotropic_skies"]
        fits = _ensemble(settings, exposure, flux, skies)
        row = {key: settings[key] for key in ("site", "events")} | {"method": settings["name"]}
        row |= {"amplitude": amplitude, "sigmas": sigmas, "dec": dec if amplitude else None}
        row |= {"skies": skies, "failed": skies - len(fits)}
        if len(fits) > 1:
            row |= _measured(fits, flux, forecast(exposure, flux, settings["events"]).dipole_error)
        yield row | {"verdict": "; ".join(faults(row)) or "calibrated"}


def measure_bias(settings: dict[str, Any], exposure: Exposure) -> Iterator[Row]:
    """The mean of each component over very many events, against the truth."""
    flux = Flux.dipole(0.05, ra=RA, dec=-45)
    fits = _ensemble(settings, exposure, flux, settings["skies"])
    for axis, truth in zip("xyz", flux.vector, strict=True):
        if len(fits) > 1 and np.isfinite(fits[axis]).all():
            bias, error = fits[axis].mean() - truth, fits[axis].std(ddof=1) / math.sqrt(len(fits))
            row = {
                "method": settings["name"],
                "events": settings["events"] * len(fits),
                "axis": axis,
            }
            verdict = "unbiased" if abs(bias) <= 3 * error else "biased"
            yield row | {"bias": bias, "error": error, "verdict": verdict}


def _ensemble(settings: dict[str, Any], exposure: Exposure, flux: Flux, skies: int) -> Array:
    """The fits that succeeded. Each point has skies of its own, the same for every method."""
    name = f"{settings['site']} {settings['events']} {flux.vector.round(4).tolist()}"
    events = (settings["events"],)
    batch = Skies(
        seed=settings["seed"], name=name, events=events, flux=flux.parameters, count=skies
    )
    call = MethodCall(settings["name"], settings["method"], settings["options"])
    (records,) = fit_skies(draw(batch, [exposure]), [exposure], [call])
    return records[records["failure"] == b""]


def _measured(fits: Array, flux: Flux, bound: Array) -> Row:
    axes = "xyz" if np.isfinite(fits["z"]).all() else "xy"
    truth = flux.vector[: len(axes)]
    amplitude = float(np.linalg.norm(truth).round(12))
    d = np.array([fits[a] for a in axes]).T
    covariances = np.array(
        [
            [
                fits[f"{a}_error"] ** 2 if a == b else fits[f"{min(a, b)}{max(a, b)}_covariance"]
                for b in axes
            ]
            for a in axes
        ]
    ).T
    pulls = (d - truth) / np.sqrt(covariances.diagonal(axis1=1, axis2=2))
    widths, means = pulls.std(axis=0, ddof=1), pulls.mean(axis=0)
    # The signal in this method's own standard errors, along the true direction.
    variance = truth @ np.cov(d.T) @ truth
    row: Row = {
        "own_sigmas": amplitude**2 / math.sqrt(variance) if amplitude else 0,
        "pull_width": widths[abs(widths - 1).argmax()],
        "pull_mean": means[abs(means).argmax()],
        "scatter_over_bound": (d.std(axis=0, ddof=1) / bound[: len(axes)]).max(),
        "poor_fit": (fits["goodness_p_value"] < RARE).mean(),
    }
    for name, (level, _, _) in LEVELS.items():
        low, high = amplitude_interval(d, covariances, level)
        row[f"held_{name}"] = ((low <= amplitude) & (amplitude <= high)).mean()
        if amplitude:
            row[f"direction_{name}"] = direction_accepted(d, covariances, truth, level).mean()
    if not flux.vector.any():
        row |= {f"p_below_{level}": (fits["p_value"] < level).mean() for level in THRESHOLDS}
    return row


def faults(row: Row) -> Iterator[str]:
    """The targets that a point misses by more than three of its own standard errors."""
    n = row["skies"] - row["failed"]
    if row["failed"] > row["skies"] / 100:
        yield "over 1% of the fits fail"
    if n < 2:
        return

    def slack(share: float) -> float:
        return 3 * math.sqrt(share * (1 - share) / n)

    for name, (_, least, most) in LEVELS.items():
        if row[f"held_{name}"] < least - slack(least):
            yield f"{name}% interval too narrow"
        if row["own_sigmas"] > 3 and row[f"held_{name}"] > most + slack(most):
            yield f"{name}% interval too wide"
        if row.get(f"direction_{name}", 1) < least - slack(least):
            yield f"{name}% region too small"
    if abs(row["pull_width"] - 1) > PULL_WIDTH + 3 / math.sqrt(2 * n):
        yield "pulls too wide" if row["pull_width"] > 1 else "pulls too narrow"
    for level in THRESHOLDS:
        if abs(row.get(f"p_below_{level}", level) - level) > slack(level):
            yield f"P not uniform at {level}"
