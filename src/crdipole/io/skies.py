"""A batch of simulated skies: a .npy file with one record a sky, written and read sky by sky."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.lib import format as npy

from crdipole.data.events import Events
from crdipole.errors import InputError
from crdipole.io.atomic import atomic
from crdipole.io.stored import FORMAT, check_format
from crdipole.sky.orbit import SIMULATED_YEARS

# A sky's number, and its events at each of the scenario's sites.
Sky = tuple[int, list[Events]]
_ROWS = ("x", "y", "z", "sidereal_time")


def write_skies(path: str | Path, skies: Iterable[Sky], count: int, events: Sequence[int]) -> None:
    """`count` skies, each with `events` at its sites. The sites' events follow one another."""
    record = np.dtype(
        [("format", "<i8"), ("sky", "<i8"), ("site_events", "<i8", (len(events),))]
        + [(name, "<f4", (sum(events),)) for name in _ROWS]
    )
    header = {"descr": npy.dtype_to_descr(record), "fortran_order": False, "shape": (count,)}
    # The system takes a few large writes in less time than many small ones.
    with atomic(path) as partial, partial.open("wb", buffering=2**21) as file:
        npy.write_array_header_1_0(file, header)
        for number, sites in skies:
            file.write(np.array([FORMAT, number, *events], "<i8").data)
            rows = [
                [*site.vectors, np.full(len(site), np.nan) if time is None else time]
                for site, time in ((site, site.sidereal_time) for site in sites)
            ]
            for parts in zip(*rows, strict=True):
                file.writelines(np.ascontiguousarray(part, "<f4").data for part in parts)


def read_skies(path: str | Path) -> Iterator[Sky]:
    """The inverse of `write_skies`."""
    damaged = InputError(f"{path} is cut short or damaged. Delete it to have it made again.")
    with Path(path).open("rb") as file:
        try:
            npy.read_magic(file)
            (count,), _, record = npy.read_array_header_1_0(file)
            start = record["site_events"].itemsize + 16
        except (ValueError, KeyError):
            raise damaged from None
        for _ in range(count):
            raw = np.empty(record.itemsize, np.uint8)
            if file.readinto(raw.data) != len(raw):
                raise damaged
            version, number, *events = raw[:start].view("<i8").tolist()
            check_format(version, path)
            rows = raw[start:].view("<f4").reshape(len(_ROWS), -1)
            parts = (rows[:, a:b] for a, b in pairwise(np.cumsum([0, *events])))
            yield (
                number,
                [
                    Events._made_of(
                        vectors=part[:3],
                        sidereal_time=None if np.isnan(part[3, 0]) else part[3],
                        years=SIMULATED_YEARS,
                    )
                    for part in parts
                ],
            )
