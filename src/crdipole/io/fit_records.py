"""Fits on disk: a .npy file of records for each batch and method, and a scenario's fits.csv."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from crdipole.errors import InputError
from crdipole.fitting.columns import COLUMNS, EQUATORIAL_COLUMNS, columns_of
from crdipole.fitting.estimate import Estimates, stacked
from crdipole.io.atomic import atomic
from crdipole.io.stored import FORMAT, check_format
from crdipole.io.tables import csv_cell
from crdipole.sky.coordinates import Array


def to_records(outcomes: Sequence[tuple[Any, Estimates | str]]) -> Array:
    """One record a sky.

    An outcome is the numbers of some skies with their stack, or one number with why it has no fit.
    """
    reasons = [o.encode() if isinstance(o, str) else b"" for _, o in outcomes]
    failures = np.repeat(reasons, [np.size(numbers) for numbers, _ in outcomes])
    fields = [(name, "<f8") for name in COLUMNS]
    added = [(name, "<f8") for name in EQUATORIAL_COLUMNS]
    layout = [("format", "<i8"), ("sky", "<i8"), *fields, ("failure", failures.dtype), *added]
    records = np.empty(len(failures), layout)
    records["format"], records["sky"] = FORMAT, np.hstack([numbers for numbers, _ in outcomes])
    records["failure"] = failures
    fits = [o for _, o in outcomes if not isinstance(o, str)]
    columns = columns_of(stacked(fits)) if fits else {}
    for name in COLUMNS + EQUATORIAL_COLUMNS:
        records[name] = np.nan
        records[name][failures == b""] = columns.get(name, np.nan)
    return records


def write_records(path: str | Path, records: Array) -> None:
    """Write one batch."""
    with atomic(path) as partial, partial.open("wb") as file:
        np.save(file, records, allow_pickle=False)


def read_records(path: str | Path) -> Array:
    """The inverse of `write_records`."""
    try:
        records = np.load(path, allow_pickle=False)
        version = records["format"][0]
    except (ValueError, IndexError, EOFError):
        raise InputError(f"{path} is damaged. Delete it to have it made again.") from None
    check_format(version, path)
    if EQUATORIAL_COLUMNS[0] in records.dtype.names:
        return records
    # Release 1.0 did not store these.
    whole = np.empty(len(records), records.dtype.descr + [(n, "<f8") for n in EQUATORIAL_COLUMNS])
    for name in whole.dtype.names or ():
        whole[name] = np.nan if name in EQUATORIAL_COLUMNS else records[name]
    return whole


def csv_header(varied: Sequence[str]) -> str:
    """The first line of fits.csv, in a scenario that varies these settings."""
    return (
        ",".join(["sky", "method", *COLUMNS, "failure", "format", *varied, *EQUATORIAL_COLUMNS])
        + "\n"
    )


def csv_lines(records: Array, method: str, settings: Sequence[object]) -> Iterator[str]:
    """The lines of fits.csv for one batch. A value that the method does not give is left empty."""
    numbers = ",".join(["%.9g"] * len(COLUMNS))
    end = ",".join([str(FORMAT), *map(csv_cell, settings)])
    added = ",%.9g" * len(EQUATORIAL_COLUMNS)
    for record in records.tolist():
        sky, failure = record[1], record[2 + len(COLUMNS)]
        cells = (numbers % record[2 : 2 + len(COLUMNS)]).replace("nan", "")
        last = (added % record[3 + len(COLUMNS) :]).replace("nan", "")
        reason = csv_cell(failure.decode()) if failure else ""
        yield f"{sky},{method},{cells},{reason},{end}{last}\n"
