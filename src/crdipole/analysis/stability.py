"""Whether the dipole is steady: fits of consecutive periods with equal numbers of events."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from crdipole.analysis.choice import Sites
from crdipole.analysis.consistency import (
    chi2_dict,
    dipole_of,
    linear_drift,
    one_dipole_chi2,
)
from crdipole.data.observation import Observation
from crdipole.detector.exposure import Exposure
from crdipole.detector.uptime import Uptime
from crdipole.errors import FitError
from crdipole.fitting.result import Fit
from crdipole.methods import FEWEST_EVENTS, FitAndExpectations
from crdipole.sky.coordinates import year_of

MOST_PERIODS = 100

# One method's fit of some observatories, by their places.
FitOfSites = Callable[[Mapping[int, Observation]], FitAndExpectations]


@dataclass(frozen=True)
class Period:
    """The events from `start` to `stop`, and their fit or why there is none.

    Times are Unix seconds, and `mean_time` is that of the events.
    """

    start: float
    stop: float
    mean_time: float
    events: int
    fit: Fit | None
    failure: str | None = None

    def to_dict(self) -> dict[str, Any]:
        """The keys of the fit, if there is one, and the period's own."""
        return {
            **(self.fit.to_dict() if self.fit else {"events": self.events, "dipole": None}),
            "start": _iso(self.start),
            "stop": _iso(self.stop),
            "year": float(year_of(self.mean_time)),
            "failure": self.failure,
        }


@dataclass(frozen=True)
class Stability:
    """The fits of the periods by one method, and whether they have only d_x and d_y to compare."""

    method: str
    periods: list[Period]
    equatorial_only: bool

    def to_dict(self) -> dict[str, Any]:
        """With the χ² against one dipole, and the drift of its components as fractions a year."""
        dipoles = [dipole_of(p.fit, self.equatorial_only) for p in self.periods if p.fit]
        years = year_of([p.mean_time for p in self.periods if p.fit])
        drifts: dict[str, Any] = dict.fromkeys(
            ("drift", "drift_error", "equatorial_drift", "equatorial_drift_error")
        )
        if len(dipoles) > 1:
            middle, (slope, covariance) = linear_drift(dipoles, years)
            along, unseen = middle[:2] / math.hypot(*middle[:2]), [None] * (3 - len(slope))
            drifts = {
                "drift": slope.tolist() + unseen,
                "drift_error": np.sqrt(covariance.diagonal()).tolist() + unseen,
                "equatorial_drift": float(along @ slope[:2]),
                "equatorial_drift_error": math.sqrt(along @ covariance[:2, :2] @ along),
            }
        return {
            "method": self.method,
            "periods": [period.to_dict() for period in self.periods],
            **chi2_dict(one_dipole_chi2(dipoles)),
            **drifts,
        }


def fit_periods(sites: Sites, fit: FitOfSites, count: int) -> list[Period]:
    """`count` periods with equal numbers of events, the observatories' together."""
    return [_fit_between(sites, fit, *span) for span in pairwise(_edges(sites, count))]


def fit_growing(sites: Sites, fit: FitOfSites, count: int) -> list[Period]:
    """Periods that all begin with the first event, and end where those of `fit_periods` do."""
    first, *stops = _edges(sites, count)
    return [_fit_between(sites, fit, first, stop) for stop in stops]


def _edges(sites: Sites, count: int) -> list[float]:
    """Half-way between two events. The outer ones are open, and so keep all the live time."""
    times = np.sort(np.concatenate([seen.data.time for seen in sites]))
    first = (np.arange(1, count) * len(times) // count).clip(min=1)
    return [-math.inf, *((times[first - 1] + times[first]) / 2).tolist(), math.inf]


def _fit_between(sites: Sites, fit: FitOfSites, start: float, stop: float) -> Period:
    inside = [(seen, (seen.data.time >= start) & (seen.data.time < stop)) for seen in sites]
    parts = [
        seen.part(chosen, _between(seen.exposure, start, stop) if chosen.any() else None)
        for seen, chosen in inside
    ]
    times = np.concatenate([seen.data.time for seen in parts])
    if not len(times):
        moment = start if math.isfinite(start) else stop
        return Period(moment, moment, moment, 0, None, "Its events share their time with others.")
    period = Period(float(times.min()), float(times.max()), float(times.mean()), len(times), None)
    # An observatory may have begun later than the others, or ended earlier.
    every = dict(enumerate(parts))
    used = {
        place: seen for place, seen in every.items() if seen.event_count >= FEWEST_EVENTS
    } or every
    try:
        result = fit(used).fit
    except FitError as error:
        return replace(period, failure=str(error))
    if left := len(times) - sum(seen.event_count for seen in used.values()):
        note = f"Left out {left} events of an observatory that has too few in this period."
        result = replace(result, warnings=(*result.warnings, note))
    return replace(period, fit=result)


def _between(exposure: Exposure, start: float, stop: float) -> Exposure:
    """The exposure with that part of its uptime table alone."""
    if exposure.uptime is None or exposure.uptime.intervals is None or exposure.longitude is None:
        return exposure
    begin, end, fraction = exposure.uptime.intervals.T
    begin, end = begin.clip(start, stop), end.clip(start, stop)
    uptime = Uptime.from_intervals(begin, end, fraction, longitude=exposure.longitude)
    return replace(exposure, uptime=uptime)


def _iso(time: float) -> str:
    return str(np.datetime64(math.floor(time), "s"))
