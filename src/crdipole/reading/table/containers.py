"""The tables in files that give their columns' types. Nothing is ever unpickled."""

import json
import re
import zipfile
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from io import BytesIO
from math import prod
from typing import IO, Any

import numpy as np
import pandas as pd

from crdipole.errors import InputError
from crdipole.reading.table import opening
from crdipole.reading.table.cells import Cells, StoredTable, as_text, keywords, laid_over

Tables = dict[str, StoredTable]

# Where astropy keeps the units and the classes of an HDF5 table's columns.
_META = "__table_column_meta__"
_COMPOUND = 6  # the class of such a type in HDF5
_ASCII = {"ECSV": "ascii.ecsv", "IPAC": "ascii.ipac", "a machine-readable table": "ascii.mrt"}
# The keywords that a FITS column can have of its own, and the table's keywords that they replace.
_OF_COLUMN = {"TCTYP": "TIMESYS", "TRPOS": "TREFPOS", "EQUI": "EQUINOX", "RADE": "RADESYS"}
_OF_COLUMN |= {key: key for key in ("TCUNI", "TCRVL", "TCDLT", "TCRPX")}
_MINUS_ZERO = re.compile(rb"-0(?!\d-|\.)")  # but not the month of a date


def frame_table(frame: pd.DataFrame) -> StoredTable:
    """A pandas DataFrame, with the named levels of its index as columns."""
    header = keywords(frame.attrs)  # type: ignore[arg-type]
    if any(name is not None and name not in frame for name in frame.index.names):
        levels = [frame, frame.index.to_frame()]
        frame = pd.concat([level.reset_index(drop=True) for level in levels], axis=1)
    names = [str(name) if isinstance(name, str | tuple) else "" for name in frame.columns]
    return StoredTable(names, len(frame), lambda i: Cells(frame.iloc[:, i]), header)


def parquet_tables(content: IO[bytes]) -> Tables:
    from pyarrow import parquet

    file = parquet.ParquetFile(content, page_checksum_verification=True)
    opening.check_size(file.metadata.num_rows, opening.MAX_ROWS, "rows")
    schema = file.schema_arrow
    if b"table_meta_yaml" in (schema.metadata or {}):
        from astropy.table import Table

        content.seek(0)
        return {"1": astropy_table(Table.read(content, format="parquet"))}

    def read(i: int) -> Cells:
        cells = file.read([schema.names[i]]).column(0)
        own = keywords(schema.field(i).metadata or {})
        # pandas would round whole numbers to doubles if one of them is missing.
        return Cells(cells.to_pandas(integer_object_nulls=True), own.get("UNIT", ""), own)

    header = dict(schema.metadata or {})
    header.pop(b"pandas", None)  # which describes types, in JSON
    header["attrs"] = json.loads(header.pop(b"PANDAS_ATTRS", "{}"))
    return {"1": StoredTable(schema.names, file.metadata.num_rows, read, keywords(header))}


def hdf5_tables(content: IO[bytes]) -> Tables:
    """Each compound dataset, and each group with its one-dimensional datasets as columns."""
    import h5py

    file = h5py.File(content, "r")
    tables: Tables = {}
    groups: dict[str, dict[str, Any]] = {}
    described, found = [], set()

    def header(node: Any) -> dict[str, str]:
        outer = header(node.parent) if node.name != "/" else {}
        return laid_over(outer, keywords(_attributes(node)))

    def visit(path: str, node: Any) -> None:
        if "pandas_type" in node.attrs:
            raise InputError("it is pandas' own HDF5. Open it with read_hdf, and save Parquet.")
        if not isinstance(node, h5py.Dataset) or not node.shape:
            return
        found.add(path)
        fields = _fields(node)
        if path.endswith(_META) or _META in node.attrs:
            _require_readable(node)
            described.append(path.removesuffix(f".{_META}"))
        elif node.ndim == 1 and not fields:
            group, _, name = path.rpartition("/")
            groups.setdefault(group or "/", {})[name] = node
        elif node.ndim == 1 + (not fields):
            load, units = partial(_dataset, node), _units(node, list(fields))
            tables[path] = _array_table(node.shape, list(fields), load, header(node), units)

    def column(nodes: list[Any], units: list[str], i: int) -> Cells:
        own, values = keywords(_attributes(nodes[i])), _dataset(nodes[i])
        if values.dtype.kind in "iuf":  # with the attributes of netCDF's conventions
            marks = [float(own[key]) for key in ("_FILLVALUE", "MISSING_VALUE") if key in own]
            values = np.ma.array(values, mask=np.isin(values, marks))
            scale, zero = float(own.get("SCALE_FACTOR", 1)), float(own.get("ADD_OFFSET", 0))
            values = values if (scale, zero) == (1, 0) else values * np.float64(scale) + zero
        # An astropy Time is described by its scale and its format.
        own = keywords({"TIMESYS": own.get("SCALE")}) | own
        count = own["FORMAT"] if own.get("FORMAT") in ("unix", "gps", "mjd", "jd") else ""
        return Cells(values, count or own.get("UNIT", units[i]), own)

    # This follows no link, so that no other file is opened.
    file.visititems(visit)
    for path in filter(found.__contains__, described):
        from astropy.table import Table

        _require_readable(file[path])
        tables[path] = astropy_table(Table.read(file, path=path, format="hdf5"), header(file[path]))
    for path, nodes in groups.items():
        read = partial(column, list(nodes.values()), _units(file[path], list(nodes), listed=False))
        rows = max(map(len, nodes.values()))
        tables[path] = StoredTable(list(nodes), rows, read, header(file[path]))
    return tables


def root_tables(content: IO[bytes]) -> Tables:
    """The last saved version of each TTree or RNTuple."""
    import uproot

    def read(tree: Any, names: list[str], i: int) -> Cells:
        return Cells(np.asarray(tree[names[i]].array(library="np")))

    file, tables = uproot.open(content), {}
    for path, kind in file.classnames(cycle=False).items():
        if kind.split("::")[-1] in ("TTree", "TNtuple", "TNtupleD", "RNTuple"):
            tree = file[path]
            paths = tree.keys()
            names = [name.split("/")[-1] for name in paths]
            tables[path] = StoredTable(names, tree.num_entries, partial(read, tree, paths))
    return tables


def npy_tables(content: IO[bytes]) -> Tables:
    """An array with named fields, or one of rows and columns."""
    shape, dtype = npy_shape(content)
    if len(shape) != 1 + (not dtype.names):
        raise InputError(f"it holds an array of the shape {shape}. Give one with a row an event.")
    return {"1": _array_table(shape, dtype.names, partial(npy_array, content))}


def npz_tables(content: IO[bytes]) -> Tables:
    """The one-dimensional arrays as the table "/", and each array that is a table by itself."""
    archive, tables, columns = zipfile.ZipFile(content), {}, {}
    for member in archive.namelist():
        name, file = member.removesuffix(".npy"), archive.open(member)
        shape, dtype = npy_shape(file)
        if len(shape) == 1 and not dtype.names:
            columns[name] = file, shape[0]
        elif len(shape) == 1 + (not dtype.names):
            tables[name] = _array_table(shape, dtype.names, partial(npy_array, file))
    if columns:
        files, lengths = zip(*columns.values(), strict=True)
        tables["/"] = StoredTable(list(columns), max(lengths), lambda i: Cells(npy_array(files[i])))
    return tables


def npy_shape(file: IO[bytes]) -> tuple[tuple[int, ...], np.dtype[Any]]:
    """The shape and type that a .npy file states, without its values."""
    file.seek(0)
    npy = np.lib.format
    version, _ = npy.read_magic(file)
    read_header = npy.read_array_header_2_0 if version > 1 else npy.read_array_header_1_0
    shape, _, dtype = read_header(file)
    if version > 2 and dtype.names:  # it differs from version 2 only in its header being UTF-8
        dtype.names = tuple(name.encode("latin1").decode() for name in dtype.names)
    return shape, dtype


def npy_array(file: IO[bytes]) -> Any:
    shape, dtype = npy_shape(file)
    if dtype.hasobject:
        raise InputError("it holds pickled objects, which could run code. Save plain arrays.")
    opening.check_size(prod(shape) * dtype.itemsize, opening.MAX_WHOLE_BYTES, "bytes")
    file.seek(0)
    return np.lib.format.read_array(file, allow_pickle=False)


def _attributes(node: Any) -> dict[str, Any]:
    """Those that NumPy has a type for."""
    found = {}
    for key in node.attrs:
        with suppress(TypeError, OSError):
            found[key] = node.attrs[key]
    return found


def _fields(node: Any) -> dict[str, Any]:
    """The HDF5 types in a compound dataset. Its `dtype` fails if NumPy lacks one, such as time."""
    kind = node.id.get_type()
    members = range(kind.get_nmembers() if kind.get_class() == _COMPOUND else 0)
    return {as_text(kind.get_member_name(i)): kind.get_member_type(i) for i in members}


def _dataset(node: Any) -> Any:
    _require_readable(node)
    if not (fields := _fields(node)):
        return node[()]
    readable = []
    for name, kind in fields.items():
        with suppress(TypeError):
            readable.append((name, kind.dtype))
    node.read_direct(rows := np.empty(node.shape, readable))
    return rows


def _require_readable(node: Any) -> None:
    if node.external or node.is_virtual:
        raise InputError(f"{node.name} is kept in another file. Give the file that holds it.")
    size = node.size * node.id.get_type().get_size()
    opening.check_size(size, opening.MAX_WHOLE_BYTES, "bytes unpacked")


def _units(node: Any, fields: Sequence[str], listed: bool = True) -> list[str]:
    """Those of a table's columns: `listed` in one attribute, or in an attribute for each."""
    own = {key: ",".join(map(as_text, np.ravel(v))) for key, v in _attributes(node).items()}
    each = next((own[key].split(",") for key in own if listed and key.lower() == "units"), [])
    units = each if len(each) == len(fields) else [""] * len(fields)
    for i, name in enumerate(fields):
        keys = rf"(?i){re.escape(name)}[_.]units?|units?_{re.escape(name)}"
        keys += rf"|(CTA)?FIELD_{i}_UNIT|TUNIT{i + 1}" * listed
        units[i] = next((own[key] for key in own if re.fullmatch(keys, key)), units[i])
    return units


def _array_table(
    shape: tuple[int, ...],
    fields: Sequence[str] | None,
    load: Callable[[], Any],
    header: Mapping[str, str] = {},
    units: Sequence[str] = (),
) -> StoredTable:
    """The columns of an array are its named fields, or else its second axis."""
    array = cache(load)
    if not fields:
        blank = [""] * min(shape[1], 1000)
        return StoredTable(blank, shape[0], lambda i: Cells(array()[:, i]), header)
    # astropy writes a Time as time.jd1 and time.jd2, and the gaps of a column as ra.mask.
    names = [name.removesuffix(".jd1") for name in fields if not name.endswith((".jd2", ".mask"))]

    def read(i: int) -> Cells:
        name, rows = names[i], array()
        if name not in fields:
            return Cells(rows[f"{name}.jd1"] + rows[f"{name}.jd2"], "JD")
        if name not in rows.dtype.names:
            raise InputError("NumPy has no such type. Store it as numbers or as text.")
        empty = rows[f"{name}.mask"] if f"{name}.mask" in fields else False
        unit = units[fields.index(name)] if units else ""
        return Cells(np.ma.array(rows[name], mask=empty), unit)

    return StoredTable(names, shape[0], read, header)


def astropy_table(
    table: Any, header: Mapping[str, str] = {}, own: Mapping[str, Mapping[str, str]] = {}
) -> StoredTable:
    """An astropy Table. `header` adds to its `meta`, and `own` has its columns' own keywords."""
    from astropy.coordinates import SkyCoord
    from astropy.time import Time
    from astropy.utils import iers

    found = []
    for name, cells in table.columns.items():
        if isinstance(cells, SkyCoord):
            with iers.conf.set_temp("auto_download", False):
                sky, stated = cells.icrs, {"RADESYS": "ICRS", "EQUINOX": "2000"}
            found += [("ra", sky.ra, stated), ("dec", sky.dec, stated)]
        else:
            said = keywords({"description": cells.info.description, "meta": cells.info.meta})
            found.append((name, cells, {**said, **own.get(name, {})}))

    def read(i: int) -> Cells:
        _, cells, its = found[i]
        if isinstance(cells, Time):
            with iers.conf.set_temp("auto_download", False):
                return Cells(cells.utc.unix, "unix")
        unit = its.get("TCUNI") or str(getattr(cells, "unit", None) or "")
        # FITS splits a precise time in two.
        if ("TIMESYS" in its or unit in ("s", "d")) and cells.shape[1:] == (2,):
            cells = np.ma.array(cells).sum(axis=1)
        if {"TCRVL", "TCDLT", "TCRPX"} & set(its):
            if "-" in its.get("TIMESYS", ""):  # such as RA---TAN, whose pixels are no angles
                return Cells(cells, "pixels of a projection", its)
            steps = np.ma.array(cells, float) - float(its.get("TCRPX", 0))
            cells = float(its.get("TCRVL", 0)) + float(its.get("TCDLT", 1)) * steps
        return Cells(cells, unit, its)

    header = laid_over(header, keywords(table.meta))
    return StoredTable([name for name, *_ in found], len(table), read, header)


def astronomy_tables(content: IO[bytes], kind: str) -> dict[str, StoredTable]:
    """The tables of a file of this kind, by their labels.

    astropy reads "-00" in a column of whole numbers as 0. Such cells are found by reading the
    text again with "-10" in their place.
    """
    raw = content.read()

    @cache
    def altered() -> dict[str, StoredTable]:
        written_out = kind != "FITS" or b"XTENSION= 'TABLE" in raw
        changed = _MINUS_ZERO.sub(b"-1", raw) if written_out else raw
        unchecked = re.sub(b"(CHECK|DATA)SUM", rb"\1OLD", changed)
        return _tables(unchecked, kind) if changed != raw else {}

    def read(label: str, i: int) -> Cells:
        cells = tables[label].read(i)
        plain = np.asarray(cells.values)
        if plain.dtype.kind == "i" and not plain.all() and label in altered():
            signed = (plain == 0) & (np.asarray(altered()[label].read(i).values) < 0)
            if signed.any():
                values = np.ma.array(np.where(signed, -0.0, plain), mask=np.ma.getmask(cells[0]))
                return cells._replace(values=values)
        return cells

    tables = _tables(raw, kind)
    return {label: replace(table, read=partial(read, label)) for label, table in tables.items()}


def _tables(raw: bytes, kind: str) -> dict[str, StoredTable]:
    from astropy.table import Table

    if kind == "FITS":
        return _fits_tables(raw)
    if kind == "VOTable":
        return _votable_tables(raw)
    return {"1": astropy_table(Table.read(raw.decode().splitlines(), format=_ASCII[kind]))}


def fits_parts(content: IO[bytes]) -> Any:
    """A FITS file's parts, unless a checksum says that one has changed (FITS standard, 4.4.2.7)."""
    from astropy.io import fits

    # A compressed image's checksum is that of the table which stores it.
    for i, part in enumerate(fits.open(content, memmap=False, disable_image_compression=True)):
        if not (part.verify_datasum() and part.verify_checksum()):
            raise InputError(
                f"it is damaged: the checksum of HDU {i} does not match its content. Fetch it "
                "again. If you changed it yourself, remove its CHECKSUM and DATASUM."
            )
    content.seek(0)
    return fits.open(content, memmap=False)


def _fits_tables(raw: bytes) -> dict[str, StoredTable]:
    from astropy.io import fits
    from astropy.table import MaskedColumn, Table

    hdus, tables = fits_parts(BytesIO(raw)), {}
    for i, hdu in enumerate(hdus):
        if isinstance(hdu, fits.BinTableHDU | fits.TableHDU):
            header = laid_over(keywords(hdus[0].header), keywords(hdu.header))
            table, own = Table.read(hdu), {}
            for n, name in enumerate(hdu.columns.names, 1):
                its = {new: header.get(f"{key}{n}") for key, new in _OF_COLUMN.items()}
                if its["TIMESYS"] == "TIME":  # which stands for the table's own scale
                    its["TIMESYS"] = header.get("TIMESYS", "UTC")
                own[name] = keywords(its)
                if np.any(gaps := nulls(hdu, n - 1)) and hasattr(table.columns.get(name), "name"):
                    table[name] = MaskedColumn(table[name], mask=gaps)
            tables[f"{hdu.name} (HDU {i})".strip()] = astropy_table(table, header, own)
    return tables


def nulls(part: Any, i: int) -> Any:
    """Which cells of a FITS table's column hold its TNULL, which is of the unscaled values."""
    if (null := part.header.get(f"TNULL{i + 1}")) is None:
        return np.False_
    stored = np.asarray(part.data)[part.data.dtype.names[i]]
    if stored.dtype.kind == "S":
        return np.char.strip(stored) == str(null).strip().encode()
    # astropy writes the scaled value for whole numbers without a sign.
    return stored == float(null) if (stored == float(null)).any() else part.data.field(i) == null


def _votable_tables(raw: bytes) -> dict[str, StoredTable]:
    from astropy.io import votable

    # astropy would fetch such rows from wherever the link points.
    if re.search(rb"<(\w+:)?STREAM\s[^<]*href", raw):
        raise InputError("its rows are kept in another file. Give a VOTable that holds them.")
    # The text is UTF-8 by now, whatever its declaration says.
    raw = re.sub(rb"\A\s*(<\?xml.*?\?>)?", b'<?xml version="1.0"?>', raw)
    document = votable.parse(BytesIO(raw), verify="ignore")
    systems = {s.ID: {"RADESYS": s.system, "EQUINOX": s.equinox} for s in document.iter_coosys()}
    # A field that refers to no coordinate system has the document's, if there is only one.
    header = keywords(next(iter(systems.values()))) if len(systems) == 1 else {}
    params = (each for each in document.iter_fields_and_params() if hasattr(each, "value"))
    said = [f"{each.name}: {as_text(each.value)}" for each in (*document.iter_info(), *params)]
    said += [each.description or "" for each in (document, *document.resources)]
    header = laid_over(keywords("\n".join(said)), header)
    for clock in document.iter_timesys():
        origin = {"MJD-origin": 2_400_000.5, "JD-origin": 0}.get(clock.timeorigin, clock.timeorigin)
        place = clock.refposition
        systems[clock.ID] = {"TIMESYS": clock.timescale, "JDREF": origin, "TREFPOS": place}
    return {
        f"{table.name or ''} (number {i})".strip(): astropy_table(
            table.to_table(use_names_over_ids=True),
            header,
            {field.name: keywords(systems.get(field.ref, {})) for field in table.fields},
        )
        for i, table in enumerate(document.iter_tables(), 1)
    }
