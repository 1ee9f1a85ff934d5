"""Event lists in and out."""

import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from crdipole.errors import DataWarning
from crdipole.events import Events
from crdipole.io.atomic import atomic


@dataclass(frozen=True)
class Reading:
    """The events of a list, and an account of how they were read."""

    events: Events
    source: str
    rows: int
    columns: dict[str, str]
    notices: tuple[str, ...]


def read_list(source: Any, **options: Any) -> Reading:
    """Read a CSV whose columns are named as the fields are."""
    table = pd.read_csv(source, comment="#")
    events = Events(**{str(name): table[name].to_numpy() for name in table})
    return Reading(events, str(source), len(table), {str(n): str(n) for n in table}, ())


def read_events(source: Any, **options: Any) -> Events:
    """The events of a list, with each notice as a `DataWarning`."""
    reading = read_list(source, **options)
    for notice in reading.notices:
        warnings.warn(notice, DataWarning, stacklevel=2)
    return reading.events


def write_events(path: str | Path, events: Events, *, description: str = "") -> None:
    """Write a CSV that `read_events` reads back."""
    with atomic(path) as partial, partial.open("w", encoding="utf-8", newline="") as file:
        file.write(f"# crdipole event list, format 1\n# {description}\n")
        pd.DataFrame(events.to_dict()).to_csv(file, index=False)
