"""Fits on disk: a .npy file of records for each batch and method, and a scenario's fits.csv."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from crdipole.columns import COLUMNS, columns_of
from crdipole.coordinates import Array
from crdipole.errors import InputError
from crdipole.io.atomic import atomic
from crdipole.io.stored import FORMAT, check_format
from crdipole.io.tables import csv_cell
from crdipole.result import Fit


def to_records(outcomes: Sequence[tuple[int, Fit | str]]) -> Array:
    """One record a sky. An outcome is the sky's number with its fit, or with why it has none."""
    failures = np.array([o.encode() if isinstance(o, str) else b"" for _, o in outcomes])
    fields = [(name, "<f8") for name in COLUMNS]
    records = np.empty(
        len(outcomes), [("format", "<i8"), ("sky", "<i8"), *fields, ("failure", failures.dtype)]
    )
    records["format"], records["sky"] = FORMAT, [number for number, _ in outcomes]
    records["failure"] = failures
    for name, values in columns_of([o for _, o in outcomes if isinstance(o, Fit)]).items():
        records[name] = np.nan
        records[name][failures == b""] = values
    return records


def write_fits(path: str | Path, records: Array) -> None:
    """Write one batch."""
    with atomic(path) as partial, partial.open("wb") as file:
        np.save(file, records, allow_pickle=False)


def read_fits(path: str | Path) -> Array:
    """The inverse of `write_fits`."""
    try:
        records = np.load(path, allow_pickle=False)
        version = records["format"][0]
    except (ValueError, IndexError, EOFError):
        raise InputError(f"{path} is damaged. Delete it to have it made again.") from None
    check_format(version, path)
    return records


def csv_header(varied: Sequence[str]) -> str:
    """The first line of fits.csv, in a scenario that varies these settings."""
    return ",".join(["sky", "method", *COLUMNS, "failure", "format", *varied]) + "\n"


def csv_lines(records: Array, method: str, settings: Sequence[object]) -> Iterator[str]:
    """The lines of fits.csv for one batch. A value that the method does not give is left empty."""
    numbers = ",".join(["%.9g"] * len(COLUMNS))
    end = ",".join([str(FORMAT), *map(csv_cell, settings)])
    for _, sky, *values, failure in records.tolist():
        cells = (numbers % tuple(values)).replace("nan", "")
        yield f"{sky},{method},{cells},{csv_cell(failure.decode()) if failure else ''},{end}\n"
