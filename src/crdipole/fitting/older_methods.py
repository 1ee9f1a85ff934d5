"""Methods that are written for one sky at a time, as `fit(events, exposure) -> Fit`.

Such a file may also define `fit_jointly(samples)`, set `ISOTROPY` to "zenith" or "local", and set
`TAKES_COUNTS` to "sky" or "local". Releases 1.0 and 1.1 had only this form.
"""

import inspect
from collections.abc import Callable
from types import ModuleType
from typing import Any

import numpy as np

from crdipole.data.events import Events
from crdipole.data.observation import EventList, Observation
from crdipole.data.points import Points
from crdipole.detector.exposure import Exposure
from crdipole.fitting import sums
from crdipole.fitting.estimate import Estimates, stacked
from crdipole.fitting.expectation import FromExposure, FromLocalDirections, FromZenithAngles
from crdipole.fitting.method_decorator import Method
from crdipole.sky.coordinates import Array

OfEvents = Callable[[Events], Array]


def method_of(module: ModuleType) -> Method:
    """The method that such a file defines."""

    def each_sky(*sites: Observation, **options: Any) -> Estimates:
        fits = []
        for data in zip(*(seen.skies for seen in sites), strict=True):
            pairs = [(own, seen.exposure) for own, seen in zip(data, sites, strict=True)]
            function = module.fit_jointly if pairs[1:] else lambda p, **o: module.fit(*p[0], **o)
            fits.append(function(pairs, **options))
        return stacked(fits)

    first, _, *options = inspect.signature(module.fit).parameters.values()
    first = first.replace(kind=first.VAR_POSITIONAL) if hasattr(module, "fit_jointly") else first
    options = [option for option in options if option.kind is option.KEYWORD_ONLY]
    each_sky.__signature__ = inspect.Signature([first, *options])  # type: ignore[attr-defined]
    expectations = {
        kind.name: kind for kind in (FromExposure, FromZenithAngles, FromLocalDirections)
    }
    takes = ("events", *filter(None, [getattr(module, "TAKES_COUNTS", None)]))
    return Method(each_sky, expectations[getattr(module, "ISOTROPY", "exposure")], takes, ())


def moments(events: Events, terms: OfEvents, factor: OfEvents | None = None) -> sums.Moments:
    """`sums.moments` of one list, with functions of `Events` and no axis of skies."""

    def of_points(function: OfEvents) -> Callable[[Points], Array]:
        def applied(points: Points) -> Array:
            columns = {"vectors": points.vectors, **points.events._columns()}
            part = Events._made_of(**{name: a[..., 0, :] for name, a in columns.items()})
            return np.asarray(function(part))[..., None, :]

        return applied

    seen = EventList([events], Exposure.uniform())
    found = sums.moments(seen, of_points(terms), factor and of_points(factor))
    return sums.Moments(found.mean[0], found.covariance[0], found.effective[0], found.weighted)
