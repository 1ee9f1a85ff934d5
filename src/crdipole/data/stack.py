"""Skies of one size as a stack, which shares the work on small matrices. A lone sky is a stack too.

A method sees a stack as blocks of events, and asks for sums over them. Short skies make one block
together. A long sky is cut into blocks of its own, which fit in the processor's cache. Either
way each sum has a leading axis of skies, and a sky's arithmetic does not depend on the others.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, partial, reduce
from itertools import islice, repeat
from typing import Any, Generic, TypeVar

import numpy as np

from crdipole.data.counts import Counts, Data
from crdipole.data.events import Events
from crdipole.sky.coordinates import Array

BLOCK = 32_768  # the most events of a long sky in one block
_LONG = 4000  # events
_KEPT = 2**19  # events. The blocks of a longer sky are made anew for each sum, to save memory.

B = TypeVar("B")
C = TypeVar("C")


@dataclass(frozen=True)
class Stack(Generic[B]):
    """`runs` gives the blocks of each sky, or else has one entry with a single block of all."""

    runs: Sequence[Callable[[], Iterable[B]]]
    skies: int
    is_kept: bool = True

    @classmethod
    def of_block(cls, block: B, skies: int) -> Stack[B]:
        """From the one block of all skies."""
        return cls([lambda: [block]], skies)

    def map(self, function: Callable[[B], C]) -> Stack[C]:
        """With a function applied to each block."""

        def applied(run: Callable[[], Iterable[B]]) -> Callable[[], Iterable[C]]:
            return list(map(function, run())).copy if self.is_kept else lambda: map(function, run())

        return Stack(list(map(applied, self.runs)), self.skies, self.is_kept)

    def sum(
        self, function: Callable[..., Sequence[Array]], *own: Array, how: Sequence[np.ufunc] = ()
    ) -> Sequence[Array]:
        """Each sky's totals of the arrays that a function gives for a block.

        Args:
            function: It takes a block, and then the rows of `own` for that block's skies.
            *own: Arrays with a row for each sky.
            how: What joins the values of two blocks, for each array. By default they are added.
        """

        def total(run: Callable[[], Iterable[B]], *rows: Array) -> Sequence[Array]:
            return reduce(partial(joined, how=how), (function(block, *rows) for block in run()))

        if len(self.runs) == 1:
            return total(self.runs[0], *own)
        each = [total(run, *(a[i : i + 1] for a in own)) for i, run in enumerate(self.runs)]
        return [np.concatenate(arrays) for arrays in zip(*each, strict=True)]

    def of_skies(self, chosen: Array) -> Stack[B]:
        """Some of the skies, for blocks that are named tuples of arrays with a leading axis."""
        if len(chosen) == self.skies:
            return self
        if len(self.runs) > 1:
            return Stack([self.runs[i] for i in chosen], len(chosen), self.is_kept)
        block: Any = next(iter(self.runs[0]()))
        rows = (a if a is None or len(a) == 1 else a[chosen] for a in block)
        return Stack.of_block(type(block)(*rows), len(chosen))


def joined(first: Sequence[Array], second: Sequence[Array], how: Sequence[np.ufunc]) -> list[Array]:
    """The totals of two blocks as one."""
    return [join(a, b) for a, b, join in zip(first, second, how or repeat(np.add), strict=False)]


def stacked(arrays: Sequence[Array]) -> Array:
    """With an axis of skies before the last one. A lone sky is not copied."""
    return arrays[0][..., None, :] if len(arrays) == 1 else np.stack(arrays, axis=-2)


def stacked_events(skies: Sequence[Events], part: slice = slice(None)) -> Events:
    """The same for every column of these lists, or of a part of each."""
    names = ("vectors", *skies[0]._columns())
    return Events._made_of(**{n: stacked([getattr(s, n)[..., part] for s in skies]) for n in names})


def in_blocks(skies: Sequence[Events]) -> Stack[Events]:
    """The stack of lists of one length."""
    keep_memory(4)
    length = len(skies[0])
    if length <= _LONG or (len(skies) == 1 and length <= BLOCK):
        return Stack.of_block(stacked_events(skies), len(skies))
    size = math.ceil(length / math.ceil(length / BLOCK))

    def blocks(sky: Events) -> Iterator[Events]:
        return (stacked_events([sky], slice(at, at + size)) for at in range(0, length, size))

    return Stack([partial(blocks, sky) for sky in skies], len(skies), length <= _KEPT)


def in_stacks(skies: Iterable[Sequence[Data]]) -> Iterator[list[Sequence[Data]]]:
    """As many skies at a time as a stack should hold. Each has the data of some observatories."""
    keep_memory(30)
    stream = iter(skies)
    for first in stream:
        size = sum(data.values.size if isinstance(data, Counts) else len(data) for data in first)
        count = min(250, (_KEPT if size > _LONG else BLOCK) // size)
        if any(isinstance(data, Counts) and data.is_local for data in first):
            count = 1
        yield [first, *islice(stream, max(count - 1, 0))]


@cache
def keep_memory(megabytes: int) -> None:
    """Make and drop one array as large as all the work arrays of a fit or a simulation together.

    glibc hands freed memory back to the system unless it has seen so large an array, and paging it
    in again would double the time of each (mallopt(3), M_MMAP_THRESHOLD).
    """
    np.empty(megabytes * 2**20, dtype=np.uint8)
