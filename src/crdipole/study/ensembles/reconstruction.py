"""Methods on many skies."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

import numpy as np

from crdipole.coordinates import Array
from crdipole.counts import Counts, Data
from crdipole.errors import FitError
from crdipole.exposure import Exposure
from crdipole.io.fit_records import to_records
from crdipole.methods import fit
from crdipole.result import Fit
from crdipole.study.settings import MethodCall

NumberedSky = tuple[int, Sequence[Data]]
_SKIES_A_BLOCK = 2000
_VALUES_A_BLOCK = 10**6  # events or pixels


def fit_many(skies, exposures, method, **options):  # type: ignore[no-untyped-def]
    for sky in skies:
        try:
            yield fit(sky, exposures, method, **options)
        except FitError as error:
            yield error


def assumed(call: MethodCall, exposures: Sequence[Exposure]) -> list[Exposure]:
    """The exposures that a method is told of."""
    chosen = [exposures[i] for i in call.sites]
    return [exposure.averaged for exposure in chosen] if call.ignore_uptime else chosen


def fit_skies(
    skies: Iterable[NumberedSky], exposures: Sequence[Exposure], calls: Sequence[MethodCall]
) -> list[Array]:
    """For each method, a record a sky. A sky that has no fit gets the reason instead of numbers."""
    told = [assumed(call, exposures) for call in calls]
    records: list[list[Array]] = [[] for _ in calls]
    for block in _blocks(skies):
        for call, seen_through, own in zip(calls, told, records, strict=True):
            data = [[sites[i] for i in call.sites] for _, sites in block]
            fits = fit_many(data, seen_through, call.method, **call.options)
            outcomes = [
                (number, fit if isinstance(fit, Fit) else str(fit))
                for (number, _), fit in zip(block, fits, strict=True)
            ]
            own.append(to_records(outcomes))
    return [np.concatenate(own) for own in records]


def _blocks(skies: Iterable[NumberedSky]) -> Iterator[list[NumberedSky]]:
    """A few skies at a time, which all methods fit before the next are drawn or read."""
    stream = iter(skies)
    for first in stream:
        size = sum(d.values.size if isinstance(d, Counts) else len(d) for d in first[1])
        yield [first, *islice(stream, min(_SKIES_A_BLOCK - 1, _VALUES_A_BLOCK // size))]
