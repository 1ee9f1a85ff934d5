"""The reconstruction methods: each file here whose name starts with a letter is one.

Such a file defines `fit(events, exposure, *, options...) -> Fit`, and its docstring's first line
says what it is. It may take `quadrupole`, and may define `fit_jointly(samples, *, options...)`
for several observatories. It may also set:

- `ISOTROPY`: where its isotropic expectation comes from. That is "exposure" by default, "zenith"
  for the list's own zenith angles, or "local" for its own local directions and times.
- `TAKES_COUNTS`: "sky" or "local", if it fits that kind of `Counts`.
- `TAKES_STACKS`: true if it fits a stack of simulated lists or sky maps at once; see `event_sums`.
"""

import inspect
import math
import pkgutil
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache
from importlib import import_module
from itertools import chain, islice
from types import ModuleType
from typing import Any

import numpy as np

from crdipole.checks.goodness import goodness_of
from crdipole.checks.warnings import warnings_of
from crdipole.data.counts import Counts, Data
from crdipole.data.events import CHUNK, Events
from crdipole.data.precession import mean_year, to_j2000
from crdipole.data.selection import dated, prepare
from crdipole.detector.exposure import Exposure
from crdipole.errors import FitError, InputError, nearest
from crdipole.fitting.estimate import LinearEstimate
from crdipole.fitting.result import AxisFit, Fit, Goodness
from crdipole.fitting.sums import LONG

FEWEST_EVENTS = 10
# The events in a stack of long lists. A method that uses local angles needs more memory for each.
_STACKED_EVENTS = {"exposure": 2**20, "zenith": 2**19, "local": 2**18}


class _Default(str):
    """A method that the caller has not chosen."""


_LIKELIHOOD = _Default("likelihood")


@cache
def names() -> tuple[str, ...]:
    """The methods that there are."""
    return tuple(m.name for m in pkgutil.iter_modules(__path__) if not m.name.startswith("_"))


@cache
def _module(method: str) -> ModuleType:
    if method not in names():
        raise InputError(f"There is no method '{method}'. {nearest(method, names())}")
    return import_module(f"{__name__}.{method}")


def isotropy_of(method: str) -> str:
    """Where a method's isotropic expectation comes from: "exposure", "zenith" or "local"."""
    return getattr(_module(method), "ISOTROPY", "exposure")


def require_counts(method: str, local: bool) -> None:
    """Refuse a method that does not fit local maps, or else a sky map of counts."""
    takes = getattr(_module(method), "TAKES_COUNTS", None)
    if takes != ("local" if local else "sky"):
        needs = (
            "single events" + {None: "", "sky": " or a sky map", "local": " or local maps"}[takes]
        )
        given, other = (
            ("local maps", "likelihood_local") if local else ("counts in a sky map", "likelihood")
        )
        raise InputError(f"{method} needs {needs}, and these are {given}. Use {other}.")


@cache
def find(method: str, options: tuple[str, ...] = (), jointly: bool = False) -> Callable[..., Fit]:
    """A method's function, once it is known to take these options and this many observatories."""
    module = _module(method)
    function = getattr(module, "fit_jointly" if jointly else "fit", None)
    if function is None:
        raise InputError(f"{method} fits one observatory at a time. Use likelihood for several.")
    parameters = inspect.signature(function).parameters
    known = [name for name, p in parameters.items() if p.kind is p.KEYWORD_ONLY]
    for option in set(options) - set(known):
        if option == "quadrupole":
            raise InputError(f"{method} fits no quadrupole. Use likelihood or chi2_rayleigh.")
        remedy = nearest(option, known) if known else "It takes none."
        raise InputError(f"{method} has no option '{option}'. {remedy}")
    return function


def fit(
    events: Data | Sequence[Data],
    exposure: Exposure | Sequence[Exposure],
    method: str = _LIKELIHOOD,
    *,
    quadrupole: bool = False,
    cut: bool = False,
    equinox: str | None = None,
    years: tuple[float, float] | None = None,
    **options: Any,
) -> Fit:
    """Fit a dipole, or a dipole and a quadrupole, to events seen through an exposure.

    Args:
        events: `Events` or `Counts`. For several observatories, give a list.
        exposure: What the observatory sees, or a list with one for each.
        method: The method's name. By default it is "likelihood", or "likelihood_local" for local
            maps.
        quadrupole: Fit a quadrupole as well.
        cut: Leave out the events that lie outside the field of view, rather than refuse them.
        equinox: That of the coordinates, "J2000", "date" or "B1950", if the events do not say.
        years: The first and last year of data without times, to correct for precession.
        **options: The method's own options, such as `bins`.

    Returns:
        The fit, in J2000, with its `warnings`.

    Raises:
        FitError: The method has no answer that can be trusted.
    """
    lists = events if isinstance(events, list | tuple) else [events]
    exposures = exposure if isinstance(exposure, list | tuple) else [exposure]
    if not lists or len(lists) != len(exposures):
        raise InputError("Give one exposure for each list of events.")
    if isinstance(method, _Default):
        method = "likelihood_local" if getattr(lists[0], "is_local", False) else "likelihood"
    if quadrupole:
        options["quadrupole"] = True
    find(method, tuple(options), len(lists) > 1)

    samples: list[tuple[Data, Exposure]] = []
    warnings: list[str] = []
    for given, seen_through in zip(lists, exposures, strict=True):
        if not isinstance(given, Events | Counts) or not isinstance(seen_through, Exposure):
            raise InputError(
                "fit takes Events and then an Exposure. "
                "Turn a file or a table into Events with crdipole.read_events."
            )
        if isinstance(given, Counts):
            require_counts(method, given.is_local)
        data: Any = given
        kept, notes = prepare(dated(data, equinox, years), seen_through, cut)
        _require_enough(kept)
        samples.append((kept, seen_through))
        warnings += notes

    used = sum(data.events for data, _ in samples)
    (result,) = _fitted(samples, used, method, options, goodness=True)
    warnings += [*result.warnings, *warnings_of(result, samples, isotropy_of(method))]
    if any(data.equinox == "date" and mean_year(data) not in (None, 2000) for data, _ in samples):
        result = result.turned(to_j2000([data for data, _ in samples]))
    return replace(result, warnings=tuple(dict.fromkeys(warnings))) if warnings else result


def fit_many(
    skies: Iterable[Sequence[Data]],
    exposures: Sequence[Exposure],
    method: str,
    *,
    goodness: bool = True,
    **options: Any,
) -> Iterator[Fit | FitError]:
    """Fit simulated skies, which need no checks, and give no warnings.

    Small skies are fitted as stacks, which share the work on small matrices. A sky's result does
    not depend on the others in its stack.

    Args:
        skies: For each sky, its events or counts at each site. All have the same size.
        exposures: One for each site.
        method: The method's name.
        goodness: Work out the goodness of fit.
        **options: The method's options, `quadrupole` among them.

    Yields:
        For each sky in turn, its fit, or the error that says why it has none.
    """
    options = {name: value for name, value in options.items() if value is not False}
    find(method, tuple(options), len(exposures) > 1)
    skies = iter(skies)
    if (first := next(skies, None)) is None:
        return
    for data in first:
        if isinstance(data, Counts):
            require_counts(method, data.is_local)
    is_local = getattr(first[0], "is_local", False)
    stacks = getattr(_module(method), "TAKES_STACKS", False) and not is_local
    events = sum(data.events for data in first)

    def outcomes(some: Sequence[Sequence[Any]]) -> Sequence[Fit | FitError]:
        sites = map(_stacked, zip(*some, strict=True)) if stacks else some[0]
        try:
            samples = list(zip(sites, exposures, strict=True))
            return _fitted(samples, events, method, options, goodness)
        except FitError as error:
            if len(some) == 1:
                return [error]
        return [*outcomes(some[: len(some) // 2]), *outcomes(some[len(some) // 2 :])]

    length = sum(data.values.size if isinstance(data, Counts) else len(data) for data in first)
    room = _STACKED_EVENTS[isotropy_of(method)] if length > LONG else CHUNK
    size = max(1, room // length) if stacks else 1
    skies = chain([first], skies)
    while some := list(islice(skies, min(size, 250))):
        yield from outcomes(some)


def _require_enough(data: Data) -> None:
    if data.events < FEWEST_EVENTS:
        raise FitError(f"A fit needs {FEWEST_EVENTS} events at least, and has {data.events}.")
    w = data.weight if isinstance(data, Events) else None
    if w is not None and w.sum() ** 2 < FEWEST_EVENTS / 2 * (w @ w):
        raise FitError("A handful of events has nearly all the weight. Check the weights.")


def _stacked(skies: Sequence[Any]) -> Data:
    """Simulated skies of one size, with an axis of skies before that of events or pixels."""

    def stack(name: str) -> Any:
        rows = [getattr(sky, name) for sky in skies]
        if rows[0] is None or len(rows) == 1:
            return None if rows[0] is None else rows[0][..., None, :]
        return np.stack(rows, axis=-2)

    names = ("values",) if isinstance(skies[0], Counts) else ("vectors", *skies[0]._columns())
    return skies[0].replace(**{name: stack(name) for name in names})


def _fitted(
    samples: Sequence[tuple[Data, Exposure]],
    events: int,
    method: str,
    options: Mapping[str, Any],
    goodness: bool,
) -> list[Fit]:
    """The labelled fit of one sky, or of each sky of a stack."""
    function = find(method, tuple(options), len(samples) > 1)
    fits = function(samples, **options) if len(samples) > 1 else function(*samples[0], **options)
    own = _each(Goodness, fits.goodness, fits)
    if goodness and not all(own):
        cells = _each(Goodness, goodness_of(fits, samples, isotropy_of(method)), fits)
        own = [first or second for first, second in zip(own, cells, strict=True)]
    labels: Any = {"method": method, "events": events}
    along = _each(AxisFit, fits.axis_fit, fits)
    if fits.parameters.ndim == 1:
        return [replace(fits, goodness=own[0], axis_fit=along[0], **labels)]
    linear: list[Any] = [None] * len(own)
    if fits.linear:
        linear = list(map(LinearEstimate, *fits.linear))
    rows = zip(fits.parameters, fits.covariance, np.ravel(fits.p_value).tolist(), strict=True)
    return [
        Fit(*row, goodness=own[i], axis_fit=along[i], linear=linear[i], **labels)
        for i, row in enumerate(rows)
    ]


def _each(kind: Any, numbers: tuple[Any, ...] | None, fits: Fit) -> list[Any]:
    """A `Goodness` or an `AxisFit` for each sky: None if it has no χ², or no degree of freedom."""
    if numbers is None:
        return [None] * (fits.parameters.size // fits.parameters.shape[-1])
    rows = zip(*(np.asarray(column).ravel().tolist() for column in numbers), strict=True)
    return [None if math.isnan(row[0]) or row[-1] < 1 else kind(*row) for row in rows]
