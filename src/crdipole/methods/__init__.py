"""The reconstruction methods: each file here whose name starts with a letter is one.

Such a file defines `fit(seen, *, options...) -> Estimates` under `@crdipole.fitting.method`, and
its docstring's first line says what it is.
"""

import pkgutil
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from importlib import import_module
from typing import Any, NamedTuple

from crdipole.checks.goodness import goodness_of
from crdipole.checks.warnings import warnings_of
from crdipole.data.counts import Counts, Data
from crdipole.data.events import Events
from crdipole.data.observation import Observation, Seen
from crdipole.data.precession import to_j2000
from crdipole.data.selection import dated, observe
from crdipole.data.stack import in_stacks
from crdipole.detector.exposure import Exposure
from crdipole.errors import FitError, InputError, nearest
from crdipole.fitting.expectation import Expectation
from crdipole.fitting.interface import Method
from crdipole.fitting.one_sky import method_of
from crdipole.fitting.result import Fit, unstacked

FEWEST_EVENTS = 10


class _Default(str):
    """A method that the caller has not chosen."""


_LIKELIHOOD = _Default("likelihood")


class Fitted(NamedTuple):
    """A fit, and the expectation of isotropy that it had for each observatory."""

    fit: Fit
    expected: tuple[Expectation, ...]


@cache
def names() -> tuple[str, ...]:
    """The methods that there are."""
    return tuple(m.name for m in pkgutil.iter_modules(__path__) if not m.name.startswith("_"))


@cache
def find(method: str, options: tuple[str, ...] = (), jointly: bool = False) -> Method:
    """A method, once it is known to take these options and this many observatories."""
    if method not in names():
        raise InputError(f"There is no method '{method}'. {nearest(method, names())}")
    module = import_module(f"{__name__}.{method}")
    found = module.fit if isinstance(module.fit, Method) else method_of(module)
    if jointly and not found.is_joint:
        raise InputError(f"{method} fits one observatory at a time. Use likelihood for several.")
    known = [option.name for option in found.options]
    for option in set(options) - set(known):
        if option == "quadrupole":
            raise InputError(f"{method} fits no quadrupole. Use likelihood or chi2_rayleigh.")
        remedy = nearest(option, known) if known else "It takes none."
        raise InputError(f"{method} has no option '{option}'. {remedy}")
    return found


def isotropy_of(method: str) -> str:
    """The name of a method's own expectation: "exposure", "zenith" or "local"."""
    return find(method).expects.name


def require_counts(method: str, local: bool) -> None:
    """Refuse a method that does not fit local maps, or else a sky map of counts."""
    find(method).require_kind("local" if local else "sky", method)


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

    sites = []
    for data, seen_through in zip(lists, exposures, strict=True):
        if not isinstance(data, Events | Counts) or not isinstance(seen_through, Exposure):
            raise InputError(
                "fit takes Events and then an Exposure. "
                "Turn a file or a table into Events with crdipole.read_events."
            )
        sites.append(observe(dated(data, equinox, years), seen_through, cut))  # type: ignore[type-var]
    notes = [note for seen in sites for note in seen.notes]
    return fit_observed(sites, method, options, notes).fit


def fit_observed(
    sites: Sequence[Seen], method: str, options: dict[str, Any], notes: Sequence[str] = ()
) -> Fitted:
    """`fit` for observations that are ready. The `notes` come first among its warnings."""
    for seen in sites:
        if seen.events < FEWEST_EVENTS:
            raise FitError(f"A fit needs {FEWEST_EVENTS} events at least, and has {seen.events}.")
        if seen.weights and seen.weights[0] * seen.weight_scale < FEWEST_EVENTS / 2:
            raise FitError("A handful of events has nearly all the weight. Check the weights.")
    own = find(method, tuple(options), len(sites) > 1)
    found, expected = own.estimate(sites, method, **options)
    events = sum(seen.events for seen in sites)
    (result,) = unstacked(found, goodness_of(found, expected), method=method, events=events)
    warnings = [*notes, *found.warnings, *warnings_of(result, expected)]
    if any(seen.data.equinox == "date" and seen.year not in (None, 2000) for seen in sites):
        result = result.turned(to_j2000([seen.data for seen in sites]))
    if warnings:
        result = replace(result, warnings=tuple(dict.fromkeys(warnings)))
    return Fitted(result, tuple(expected))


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
    own = find(method, tuple(options), len(exposures) > 1)

    def outcomes(some: Sequence[Sequence[Data]]) -> Sequence[Fit | FitError]:
        sites = list(map(Observation.of, zip(*some, strict=True), exposures))
        try:
            found, expected = own.estimate(sites, method, **options)
            tests = goodness_of(found, expected) if goodness else found.goodness
            return unstacked(found, tests, method=method, events=sum(seen.events for seen in sites))
        except FitError as error:
            if len(some) == 1:
                return [error]
        return [*outcomes(some[: len(some) // 2]), *outcomes(some[len(some) // 2 :])]

    for some in in_stacks(skies):
        yield from outcomes(some)
