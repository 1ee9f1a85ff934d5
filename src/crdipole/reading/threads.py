"""Work on the parts of a large table at once. pandas and NumPy release the interpreter's lock."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import chain, islice
from typing import Any, TypeVar

import numpy as np

from crdipole.sky.coordinates import Array

ROWS = 1 << 16

Part = TypeVar("Part")
Result = TypeVar("Result")


def in_order(work: Callable[[Part], Result], parts: Iterable[Part]) -> Iterator[Result]:
    """As `map`, on up to four cores, and with only a few parts in memory at a time."""
    parts = iter(parts)
    first = list(islice(parts, 2))
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    # Snakemake and most clusters tell a job its threads in this variable.
    given = os.environ.get("OMP_NUM_THREADS", "")
    workers = max(1, min(cores or 1, int(given) if given.isdigit() else 4, 4))
    if len(first) < 2 or workers == 1:
        yield from map(work, chain(first, parts))
        return
    with ThreadPoolExecutor(workers) as pool:
        running: deque[Future[Result]] = deque()
        for part in chain(first, parts):
            running.append(pool.submit(work, part))
            if len(running) > 2 * workers:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()


def by_rows(convert: Callable[[Any], Array], cells: Any) -> Array:
    """`convert(cells)`, `ROWS` at a time, since each operation on text makes a copy of it."""
    values = np.empty(len(cells))

    def fill(start: int) -> None:
        values[start : start + ROWS] = convert(cells.iloc[start : start + ROWS])

    list(in_order(fill, range(0, len(cells), ROWS)))
    return values
