"""Columns of angles in degrees, from degrees, hours, radians or sexagesimal text."""

import numpy as np
import pandas as pd
import pyarrow

from crdipole.errors import InputError
from crdipole.reading.fields.names import parse_name, stated_unit
from crdipole.reading.fields.notes import unit_is
from crdipole.reading.fields.units import DEGREES, angle_unit, bare
from crdipole.reading.table.cells import Column, Text, sample
from crdipole.reading.threads import by_rows
from crdipole.sky.coordinates import Array

AROUND = ("ra", "l", "azimuth", "sidereal_time")

_SEXAGESIMAL = (
    r"^(?P<sign>[-+−–]?) *(?P<whole>\d+(?:\.\d*)?) *(?P<mark>[:hd°º ]|deg) *"
    r"(?:(?P<minutes>[0-5]?\d(?:\.\d*)?) *(?:[:m'′ ] *"
    r"(?:(?P<seconds>[0-5]?\d(?:[.,]\d*)?|60(?:\.0*)?) *(?:s|\"|″|'')?)?)?)?$"
)
# Fewer values than this may all be small by chance; this many show the span of their unit.
_FEW, _ENOUGH = 5, 20


def read_angle(
    field: str, column: Column, given: str | None, notices: list[str], *, radians: bool = False
) -> tuple[Array, str]:
    """The values in degrees, and the unit that they had.

    `given` is believed. A unit in the file is believed unless the values deny it. `radians` says
    that the list's other angles are in radians.
    """
    values, marked = column.values, None
    if column.text is not None:
        values = values.copy()
        values[column.text.index] = by_rows(_sexagesimal, column.text)
        marked = _marked_unit(column.text)
        # A stray 13:55:36 among decimal degrees has no sure unit, and stays unread.
        if np.isfinite(values).sum() < 2 * np.isfinite(column.values).sum():
            values, marked = column.values, None
    unit = given or _infer(field, column, sample(values), marked, notices, radians)
    if unit == "degrees":
        return values, unit
    with np.errstate(over="ignore"):
        values = values * DEGREES[unit]
    # π/2 and 2π, when rounded, can lie just beyond the end of their range.
    end = 360 if field in AROUND else 90
    beyond = (np.abs(values) > end) & (np.abs(values) < end + 0.3)
    values[beyond] = np.copysign(end, values[beyond])
    return values, unit


def join_parts(whole: Column, parts: dict[str, Column]) -> Column:
    """One angle from columns of its sign, whole units, minutes and seconds."""
    size, negative = np.abs(whole.values), np.signbit(whole.values)
    for part, share in (("minutes", 60), ("seconds", 3600)):
        if part in parts:
            # Whole numbers have no −0, so some tables give the sign to the first part above 0.
            negative = negative | ((size == 0) & np.signbit(parts[part].values))
            size = size + np.abs(parts[part].values) / share
    if "sign" in parts:
        negative = negative | (parts["sign"].values < 0)
        if (signs := parts["sign"].text) is not None:
            negative[signs.index[signs.isin(["-", "−"])]] = True
    name = ", ".join(column.name for column in (whole, *parts.values()))
    unit = whole.unit or parse_name(whole.name).unit
    return Column(name, unit, np.where(negative, -size, size), whole.text, whole.header)


def _sexagesimal(text: Text) -> Array:
    """The values, and NaN where a cell is something else."""
    parts = _parts(text)
    size = np.zeros(len(text))
    for name, share in (("whole", 1), ("minutes", 60), ("seconds", 3600)):
        # The 0 stands for a part that is left off.
        digits = parts[name].replace("", "0").str.replace(",", ".")
        size += digits.astype("double[pyarrow]").to_numpy(float, na_value=np.nan) / share
    return np.where(parts["sign"].isin(["-", "−", "–"]), -size, size)


def _marked_unit(text: Text) -> str | None:
    """The unit that the marks in sexagesimal cells show, from cells all along the column."""
    marks = _parts(text.iloc[:: max(1, len(text) // 4000)])["mark"].dropna()
    return None if marks.empty else angle_unit(marks.mode()[0]) or "sexagesimal"


def _parts(text: Text) -> pd.DataFrame:
    # With this type pandas leaves the matching to Arrow, which is eight times as fast.
    return text.astype(pd.ArrowDtype(pyarrow.large_string())).str.extract(_SEXAGESIMAL)


def _infer(
    field: str, column: Column, some: Array, marked: str | None, notices: list[str], radians: bool
) -> str:
    written = stated_unit(column)
    stated = angle_unit(written)
    around = field in AROUND
    units = [unit for unit in DEGREES if around or unit != "hours"]
    flags = unit_is(field, *units)
    if bare(written) and not stated:
        raise InputError(
            f"column {column.name} is in '{written}', which is not a known unit of {field}. "
            f"Convert it, or give {flags}."
        )
    if marked:
        small = around and _within(some, -12, 24) > 0.9
        return marked if marked in DEGREES else "hours" if small else "degrees"

    if not some.any():  # zero is the same in every unit
        return stated or "degrees"

    # The smallest unit whose range holds the values, a few stray ones aside.
    spans = {"radians": (-3.2, 6.3), "hours": (-12, 24)} if around else {"radians": (-1.6, 1.6)}
    fitting = next((unit for unit, span in spans.items() if _within(some, *span) > 0.8), "degrees")
    if stated and (DEGREES[fitting] <= DEGREES[stated] or len(some) < _FEW):
        return stated
    if fitting == "degrees":
        if field == "ra" and len(some) >= 100 and (share := _within(some, 0, 24)) > 0.25:
            notices.append(
                f"{share:.0%} of column {column.name} lies from 0 to 24, as if some rows were in "
                "hours or radians. All were read as degrees; "
                f"{unit_is(field, 'degrees')} confirms that."
            )
        return fitting
    if len(some) < _FEW:
        notices.append(
            f"Column {column.name} was read as degrees, though its few values could be {fitting}; "
            f"{flags} settles it."
        )
        return "degrees"
    low, high = spans[fitting]
    inside = some[(some >= low) & (some <= high)]
    if around:
        fills = np.ptp(inside) * DEGREES[fitting] > 250
    else:  # a sine or a cosine stays within 1
        fills = np.abs(inside).max() > 1 or radians
    span = f"from {inside.min():.3g} to {inside.max():.3g}"
    if stated or not fills or len(some) < _ENOUGH:
        said = f"is said to be in {stated}, but " if stated else ""
        other = "" if around else ", or like a sine or cosine, which must be converted"
        raise InputError(
            f"column {column.name} {said}runs only {span}, like {fitting}{other}. Give {flags}."
        )
    notices.append(
        f"Column {column.name} runs {span}, so it was read as {fitting}; "
        f"{unit_is(field, fitting)} confirms that."
    )
    return fitting


def _within(values: Array, low: float, high: float) -> float:
    return float(((values >= low) & (values <= high)).mean()) if len(values) else 0.0
