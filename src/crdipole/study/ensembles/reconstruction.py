"""Methods on many skies."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

import numpy as np

from crdipole.coordinates import Array
from crdipole.counts import Counts, Data
from crdipole.exposure import Exposure
from crdipole.io.fit_records import to_records
from crdipole.methods import fit_many
from crdipole.result import Fit
from crdipole.study.settings import MethodCall

NumberedSky = tuple[int, Sequence[Data]]
_SKIES_A_BLOCK = 2000
_VALUES_A_BLOCK = 1_000_000  # events or pixels


def assumed(call: MethodCall, exposures: Sequence[Exposure]) -> list[Exposure]:
    """The exposures that a method is told of."""
    chosen = [exposures[i] for i in call.sites]
    return [exposure.averaged for exposure in chosen] if call.ignore_uptime else chosen


def fit_skies(
    skies: Iterable[NumberedSky],
    exposures: Sequence[Exposure],
    calls: Sequence[MethodCall],
    goodness: bool = True,
) -> list[Array]:
    """For each method, a record a sky. A sky that has no fit gets the reason instead of numbers."""
    told = [assumed(call, exposures) for call in calls]
    records: list[list[Array]] = [[] for _ in calls]
    blocks = _blocks(skies)
    while True:
        # Intervals are worked out for many fits at once, since each pass has a fixed cost.
        outcomes: list[list[tuple[int, Fit | str]]] = [[] for _ in calls]
        while len(outcomes[0]) < _SKIES_A_BLOCK and (block := next(blocks, None)):
            for call, seen_through, own in zip(calls, told, outcomes, strict=True):
                own += _fitted(block, seen_through, call, goodness)
        if not outcomes[0]:
            return [np.concatenate(parts) for parts in records]
        for parts, own in zip(records, outcomes, strict=True):
            parts.append(to_records(own))


def _fitted(
    block: Sequence[NumberedSky], exposures: Sequence[Exposure], call: MethodCall, goodness: bool
) -> Iterator[tuple[int, Fit | str]]:
    data = ([sites[i] for i in call.sites] for _, sites in block)
    fits = fit_many(data, exposures, call.method, goodness=goodness, **call.options)
    for (number, _), fit in zip(block, fits, strict=True):
        yield number, fit if isinstance(fit, Fit) else str(fit)


def _blocks(skies: Iterable[NumberedSky]) -> Iterator[list[NumberedSky]]:
    """A few skies at a time, which all methods fit before the next are drawn or read."""
    stream = iter(skies)
    for first in stream:
        size = sum(d.values.size if isinstance(d, Counts) else len(d) for d in first[1])
        yield [first, *islice(stream, min(_SKIES_A_BLOCK - 1, _VALUES_A_BLOCK // size))]
