"""A site's own tables: when it was live, and its exposure."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from crdipole.caller import setting
from crdipole.data.source import Source
from crdipole.detector.exposure import Exposure
from crdipole.detector.uptime import Uptime
from crdipole.errors import InputError
from crdipole.reading.binned import sky_left_out
from crdipole.reading.fields.conventions import equinox_of_map
from crdipole.reading.fields.names import (
    angle_unit,
    bare,
    candidates,
    find_column,
    fold,
    is_unit,
    listing,
    parse_name,
    stated_unit,
)
from crdipole.reading.fields.notes import Notes
from crdipole.reading.fields.quantities import read_angle
from crdipole.reading.fields.screening import Screen
from crdipole.reading.fields.times import SECONDS, read_times, reference_mjd
from crdipole.reading.fields.zones import in_utc
from crdipole.reading.files import warn_of
from crdipole.reading.healpix_file import holds_maps, read_map_file
from crdipole.reading.table.cells import Column, Table, Wanted, naming, sample, split_cells
from crdipole.reading.table.formats import read_table, source_name
from crdipole.sky import healpix
from crdipole.sky.coordinates import Array

_TIME_REMEDY = "Write the times as 2004-01-31T15:06:55 in UTC, or name the unit: start [MJD]."
# Good runs overlap by this many seconds at most. More is likely a mistake in a date.
_LONGEST_OVERLAP = 600
# In the names of a run list's other columns.
_LIVE = (
    r"(live|dead|up|good|eff|effective|active)[ _-]?(time|frac|c\b)|duty"
    r"|^(t_?)?(live|dead)(\W|$|_?(s|sec\w*|d|days?|h|hours?|min\w*|pct|percent)$)"
)
_FRACTION = r"frac|duty|ratio|dead_?c|^f\b|^column"
_HARMLESS = r"(?i)zone|^tz|offset|run(?![a-z])|run.?(n|id)|^(id|n[or]|obs_id|column 1)$"


def read_uptime(path: str | Path, *, longitude: float) -> Uptime:
    """Read when an array was live, from a table of `start`, `stop` and an optional `fraction`.

    A `livetime` may take the place of the fraction. Times are UTC unless the file states a zone.
    They are ISO text, Unix seconds or MJD. GPS seconds need "gps" in the column's name.
    The rows may come in any order. Runs that overlap slightly are merged, with a `DataWarning`.

    Args:
        path: The table, or a FITS event file with a table GTI.
        longitude: The site's, in degrees east.

    Returns:
        The live fraction against local sidereal time.
    """
    with naming(source_name(path)):
        table, columns = _read(path, ("start", "stop", "fraction"))
        # A made-up table that starts at 0 counts seconds, though a stop may look like an MJD.
        from_zero = reference_mjd(table.header) is None and columns["start"].values.min() < 15_000
        start, stop = (_times(table, columns[field], from_zero) for field in ("start", "stop"))
        # GPS seconds, read as Unix seconds, come out ten years early.
        if start.min() < 1e9 and (start == columns["start"].values).all():
            year = np.datetime64(int(start.min()), "s").astype("datetime64[Y]")
            table.notices.append(
                f"Its times were read as Unix seconds, starting in {year}. "
                "If they are GPS seconds, name the columns gps_start and gps_stop."
            )
        fraction = _live_shares(table, columns, stop - start)
        rows = table.numbers(np.arange(table.rows))
        _merge_overlaps(table, start, stop)
        uptime = Uptime.from_intervals(start, stop, fraction, longitude=longitude, rows=rows)
    warn_of(Source("", 0, {}, tuple(table.notices), source_name(path)))
    return uptime


def read_exposure(
    path: str | Path,
    *,
    exposure_table: str | None = None,
    input_frame: str | None = None,
    ordering: str | None = None,
    latitude: float | None = None,
    longitude: float | None = None,
) -> Exposure:
    """Read an exposure: a HEALPix map in FITS or .npy, or a table of `dec` and `omega`.

    Args:
        path: The file. A map may hold an exposure, a background or a mask, in any unit.
        exposure_table: The column or table that holds it, in a file that has several.
        input_frame: That of a map whose file does not say: "equatorial" or "galactic".
        ordering: That of a map whose file does not say: "ring" or "nested".
        latitude: The site's, in degrees. Only the methods that use local angles need it.
        longitude: The site's, in degrees east, for the same methods.

    Returns:
        The exposure.
    """
    notices: list[str] = []
    site = {"latitude": latitude, "longitude": longitude}
    with naming(source_name(path)):
        if not holds_maps(path, exposure_table):
            dec, omega = _exposure_table(path, exposure_table, notices)
            exposure = Exposure.tabulated(dec=dec, omega=omega, **site)
        else:
            file = read_map_file(path, exposure_table)
            _, values = file.first("exposure_table", notices)
            if values.ndim != 1:
                raise InputError("it holds local maps, not an exposure. Give one map of the sky.")
            if (masked := healpix.is_masked(values)).any():
                notices.append(sky_left_out(masked))
            frame, order = file.sky_conventions(input_frame, ordering, notices)
            if frame == "equatorial" and equinox_of_map(file.header) == "date":
                notices.append("The exposure is of date, and the data must be so too.")
            exposure = Exposure.from_map(values, input_frame=frame, ordering=order, **site)
    warn_of(Source("", 0, {}, tuple(notices), source_name(path)))
    return exposure


def _exposure_table(path: str | Path, name: str | None, notices: list[str]) -> tuple[Array, Array]:
    """Declinations in degrees, rising, and the exposure ω per solid angle at each."""
    try:
        table, columns = _read(path, ("dec", "exposure"), table=name)
    except InputError:
        if name is None:
            raise
        table, columns = _read(path, ("dec", "exposure"), column=name)
    unit = angle_unit(written := stated_unit(columns["dec"]))
    dec, _ = read_angle("dec", columns["dec"], unit or "degrees", [])
    _complete(table, columns["dec"], dec)
    if not unit and (bare(written) or np.abs(dec).max() < 1.6):
        raise InputError("its dec could be in radians, or be sin(dec). Name it dec [deg] or [rad].")
    omega = _complete(table, columns["exposure"], columns["exposure"].values)
    _refuse(table, columns["dec"], np.abs(dec) > 90, "is outside -90…90°", "Correct it")
    _refuse(table, columns["exposure"], omega < 0, "is negative", "Write 0 for unseen sky")
    twice = pd.Series(dec).duplicated().to_numpy()
    _refuse(table, columns["dec"], twice, "repeats an earlier row's", "Give each only once")
    if len(dec) < 2 or not omega.any():
        raise InputError("it needs two or more rows, and an exposure above 0 in one of them.")
    notices += table.notices
    return np.sort(dec), omega[np.argsort(dec)]


def _read(
    path: str | Path, fields: tuple[str, ...], table: str | None = None, column: str | None = None
) -> tuple[Table, dict[str, Column]]:
    """The table and its columns by field. The first two are required; `column` is the second."""
    at: dict[str, int] = {}

    def select(names: list[str]) -> list[int]:
        found = {field: i for field, i in candidates(names, {}).items() if field in fields}
        if not any(names) and len(names) <= len(fields):
            found = {field: [i] for i, field in enumerate(fields[: len(names)])}
        elif len(names) == 2 and list(found) == ["dec"]:
            found["exposure"] = [1 - found["dec"][0]]
        if column is not None:
            found[fields[1]] = [find_column(setting("exposure_table", column), column, names)]
        for field, positions in found.items():
            if len(positions) > 1:
                rivals = " or ".join(names[i] for i in positions)
                raise InputError(f"{field} could be {rivals}. Remove or rename all but one.")
            at[field] = positions[0]
        if missing := [field for field in fields[:2] if field not in at]:
            raise InputError(
                f"no column was found for {' and '.join(missing)}. {listing(names)} "
                f"Name them in a header: {','.join(fields)}."
            )
        return list(range(len(names)))

    def suffices(names: list[str]) -> bool:
        return set(fields[:2]) <= set(candidates(names, {}))

    def knows(name: str) -> bool:
        return parse_name(name).field in fields or name == column

    read = read_table(path, Wanted(knows, is_unit, select, suffices, table=table))
    (screen := Screen(read, Notes())).headers()
    if not screen.keep.all():
        place = read.place(int(screen.keep.argmin()))
        raise InputError(f"{place} is a second header. If the units agree, remove it.")
    if read.ragged:
        fault = f"line {read.ragged[0]} lacks the {len(read.names)} cells of the other rows"
        raise InputError(f"{fault}. Complete it, or put # before it.")
    return read, {field: read.columns[i] for field, i in at.items()}


@np.errstate(over="ignore")
def _times(table: Table, column: Column, from_zero: bool) -> Array:
    """A table kept by hand may hold text in some rows and Unix seconds in others."""
    seconds = np.full(table.rows, np.nan)
    numbers, text = replace(column, text=None), replace(column, values=seconds.copy())
    for part, given in ((numbers, "unix" if from_zero else None), (text, None)):
        try:
            if times := read_times(part, given, table.notices):
                utc = in_utc(times.seconds, times.unit, [part], table, "")
                seconds = np.where(np.isnan(seconds), utc, seconds)
        except InputError as error:
            raise InputError(f"{error} {_TIME_REMEDY}") from None
    _complete(table, column, seconds, "a time such as 2004-01-31T15:06:55, Unix seconds or MJD")
    _refuse(table, column, np.abs(seconds) > 7.2e9, "is centuries away", "Correct it")
    return seconds


def _merge_overlaps(table: Table, start: Array, stop: Array) -> None:
    """Move each start to the end of the earlier runs that it overlaps slightly."""
    order = np.lexsort((stop, start))
    order = order[stop[order] > start[order]]
    later = order[1:]
    moved = np.minimum(np.maximum.accumulate(stop[order])[:-1], stop[later])
    overlap = moved - start[later]
    slight = (overlap > 0) & (overlap <= _LONGEST_OVERLAP)
    if not slight.any():
        return
    table.notices.append(
        f"Merged runs that overlap: {slight.sum():,} in all, by up to {overlap[slight].max():.3g} "
        f"s; the first is {table.place(int(later[slight].min()))}. No time is counted twice."
    )
    start[later[slight]] = moved[slight]


def _live_shares(table: Table, columns: dict[str, Column], lengths: Array) -> Array | float:
    """The live share of each run, from its fraction, its live time or its dead time."""
    shares, unclear = {}, []
    for column in table.columns.values():
        if column in (columns["start"], columns["stop"]):
            continue
        if re.search(_LIVE, name := fold(column.name)) or column is columns.get("fraction"):
            shares[column.name] = _share(table, column, lengths)
        elif len(some := sample(column.values)) and not re.search(_HARMLESS, column.name):
            ratios = sample(column.values[lengths > 0] / lengths[lengths > 0])
            if len(ratios) > 1 and np.ptp(ratios) < 0.02 * ratios.max():  # the runs' durations
                continue
            is_share = 0 <= some.min() < 1 and some.max() <= 1
            # The best run is nearly all live. Numbers of events at 1 Hz would look alike.
            is_time = len(ratios) > 2 and 0.9 < ratios.max() < 1.02
            is_time &= not re.search("^n|ev|count|trig|dur|len", name)
            if is_share or is_time or (re.search(r"expo|eff|avail|^lt\b", name) and np.ptp(some)):
                unclear.append(column.name)
            table.notices.append(f"Column {column.name} was not used as a live time.")
    if unclear and not shares:
        raise InputError(
            f"column {unclear[0]} may say how much of each run was live. Name it fraction if it "
            "lies within 0…1, or livetime [s] if it is a time. If it is neither, remove it."
        )
    if shares and np.ptp(list(shares.values()), axis=0).max() > 0.02:
        raise InputError(
            f"columns {' and '.join(shares)} give different live fractions. "
            "Keep one, or write their product as fraction."
        )
    return next(iter(shares.values()), 1)


def _share(table: Table, column: Column, lengths: Array) -> Array:
    """From a fraction, a percentage or a time, for runs whose `lengths` are in seconds."""
    values, said = column.values.copy(), fold(f"{column.name} {column.unit}")
    if column.text is not None:
        percent = column.text[column.text.str.endswith("%")]
        values[percent.index] = split_cells(percent.str.rstrip("% "))[0] / 100
    _complete(table, column, values)
    is_dead = bool(re.search(r"dead(?!_?c)", said))  # DEADC is the share that was not dead
    is_share = re.search(_FRACTION, said) or (said == "live" and values.max() <= 1)
    size = next((SECONDS[word] for word in re.findall("[a-z]+", said)[1:] if word in SECONDS), None)
    if re.search("%|percent|pct", said):
        values /= 100
    elif size or not (is_share or column.text is not None or (is_dead and not values.any())):
        values *= size or _live_unit(column, lengths, is_dead, table.notices)
        values /= np.where(lengths > 0, lengths, np.inf)
        values[(values > 1) & ((values - 1.02) * lengths < 60)] = 1  # which rounding explains
        _refuse(table, column, values > 1, "is longer than its run", "Correct it, or its unit")
    return 1 - values if is_dead else values


def _live_unit(column: Column, lengths: Array, is_dead: bool, notices: list[str]) -> Array:
    """The seconds in a unit that is not stated. Those of a fraction are the runs' lengths."""
    sizes = {"fractions": lengths, "percent": lengths / 100}
    sizes |= {unit: lengths * 0 + SECONDS[unit] for unit in ("days", "hours", "minutes", "seconds")}
    long = lengths >= max(np.median(lengths), 1e-9)  # which rounding affects least
    shares = {unit: (column.values * size)[long] / lengths[long] for unit, size in sizes.items()}
    possible = [unit for unit in shares if 0 < shares[unit].max(initial=0) < 1.05]
    # The best run is nearly all live. Units that give one shape are alike, as only that matters.
    fitting = [unit for unit in possible if shares[unit].max() > 0.8] or possible
    shapes = [sizes[unit][lengths > 0] / sizes[unit].max() for unit in fitting]
    if is_dead or not fitting or np.ptp(shapes, axis=0).max() > 0.02:
        raise InputError(f"the unit of {column.name} is not clear. Add [s], [d] or [fraction].")
    notices.append(f"Column {column.name} states no unit, and was read as {fitting[0]}.")
    return sizes[fitting[0]]


def _complete(table: Table, column: Column, values: Array, what: str = "a number") -> Array:
    """The values, unless one is missing: a row left out would change the exposure unseen."""
    if column.fault:
        raise InputError(column.fault)
    if len(rows := np.flatnonzero(~column.filled())):
        raise InputError(f"{table.place(rows[0])} has an empty cell in {column.name}. Fill it in.")
    _refuse(table, column, ~np.isfinite(values), f"is not {what}", "Correct it")
    return values


def _refuse(table: Table, column: Column, bad: Array, fault: str, remedy: str) -> None:
    if bad.any():
        row = int(bad.argmax())
        raise InputError(
            f"in {table.place(row)}, {column.name} {column.cell(row)} {fault} "
            f"({bad.sum():,} such in all). {remedy}."
        )
