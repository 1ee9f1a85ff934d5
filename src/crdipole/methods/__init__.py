"""The reconstruction methods: each file here whose name starts with a letter is one.

Such a file defines `fit(events, exposure, *, options...) -> Fit`, and its docstring's first line
says what it is. It may take `quadrupole`, and may define `fit_jointly(samples, *, options...)`
for several observatories.
"""

import inspect
import pkgutil
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from importlib import import_module
from typing import Any

from crdipole.errors import FitError, InputError, nearest
from crdipole.events import Events
from crdipole.exposure import Exposure
from crdipole.field_of_view import in_view, while_live
from crdipole.methods._goodness import goodness_in_cells
from crdipole.methods._warnings import doubts
from crdipole.result import Fit

FEWEST_EVENTS = 10


@cache
def names() -> tuple[str, ...]:
    """The methods that there are."""
    return tuple(m.name for m in pkgutil.iter_modules(__path__) if not m.name.startswith("_"))


@cache
def find(method: str, options: tuple[str, ...] = (), jointly: bool = False) -> Callable[..., Fit]:
    """A method's function, once it is known to take these options and this many observatories."""
    if method not in names():
        raise InputError(f"There is no method '{method}'. {nearest(method, names())}")
    module = import_module(f"{__name__}.{method}")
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
    events: Events | Sequence[Events],
    exposure: Exposure | Sequence[Exposure],
    method: str = "likelihood",
    *,
    quadrupole: bool = False,
    **options: Any,
) -> Fit:
    """Fit a dipole, or a dipole and a quadrupole, to events seen through an exposure.

    For several observatories, give a list of each. Further keywords go to the method. Raises
    `FitError` where the method has no answer that can be trusted.
    """
    lists = events if isinstance(events, list | tuple) else [events]
    exposures = exposure if isinstance(exposure, list | tuple) else [exposure]
    if not lists or len(lists) != len(exposures):
        raise InputError("Give one exposure for each list of events.")
    if quadrupole:
        options["quadrupole"] = True
    function = find(method, tuple(options), len(lists) > 1)

    samples: list[tuple[Events, Exposure]] = []
    warnings: list[str] = []
    for given, seen_through in zip(lists, exposures, strict=True):
        if not isinstance(given, Events) or not isinstance(seen_through, Exposure):
            raise InputError(
                "fit takes Events and then an Exposure. "
                "Turn a file or a table into Events with crdipole.read_events."
            )
        kept, outside = in_view(given, seen_through)
        kept, off = while_live(kept, seen_through)
        warnings += outside + off
        if kept.weight is not None and not kept.weight.all():
            kept = kept[kept.weight > 0]
            warnings.append("Events with a weight of zero are not counted.")
        if len(kept) < FEWEST_EVENTS:
            raise FitError(f"A fit needs {FEWEST_EVENTS} events at least, and has {len(kept)}.")
        if (w := kept.weight) is not None and w.sum() ** 2 < FEWEST_EVENTS / 2 * (w @ w):
            raise FitError("A handful of events has nearly all the weight. Check the weights.")
        samples.append((kept, seen_through))

    result = function(samples, **options) if len(samples) > 1 else function(*samples[0], **options)
    goodness = result.goodness or goodness_in_cells(samples, quadrupole)
    warnings += [*result.warnings, *doubts(result, goodness, samples)]
    total = sum(len(kept) for kept, _ in samples)
    return replace(result, method=method, events=total, goodness=goodness, warnings=tuple(warnings))
