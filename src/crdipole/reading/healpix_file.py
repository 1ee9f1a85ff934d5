"""HEALPix maps in FITS and .npy files.

FITS is read from front to back here, with astropy for the headers and tables. astropy's own
reader would unpack a gzipped file several times, and hold an image twice.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from io import BytesIO
from math import isqrt, prod
from pathlib import Path
from typing import Any

import numpy as np

from crdipole.caller import setting
from crdipole.detector.map_layout import require_size
from crdipole.errors import InputError, one_of
from crdipole.reading.fields.names import parse_name
from crdipole.reading.options import FRAMES, ORDERINGS
from crdipole.reading.table import opening
from crdipole.reading.table.containers import npy_array, npy_shape
from crdipole.reading.table.formats import binary_format
from crdipole.reading.table.stored_table import keywords, reading_as
from crdipole.sky import healpix
from crdipole.sky.coordinates import Array

LOCAL_IMAGES = ("LMAPS", "WMAPS", "W2MAPS")

_RECORD = 2880
_TYPES = {8: "u1", 16: "i2", 32: "i4", 64: "i8", -32: "f4", -64: "f8"}
# The keyword for each setting, and how its values begin.
_KEYWORDS = {
    "ordering": ("ORDERING", {"RING": "ring", "NEST": "nested"}),
    "input_frame": (
        "COORDSYS",
        {"G": "galactic"} | dict.fromkeys(["C", "Q", "EQU", "ICRS", "FK5"], "equatorial"),
    ),
}


@dataclass
class MapFile:
    """A file's maps by name, in its order, and its keywords. Local maps have two dimensions."""

    maps: dict[str, Array] = field(default_factory=dict)
    header: dict[str, str] = field(default_factory=dict)

    def convention(self, name: str, given: str | None, notices: list[str]) -> str | None:
        """The "ordering" or "input_frame" that the file states, or else the one given."""
        key, values = _KEYWORDS[name]
        given = given and one_of(name, given, ORDERINGS if name == "ordering" else FRAMES)
        written = self.header.get(key, "").strip().upper()
        if written in ("", "UNKNOWN"):
            return given
        stated = next((value for start, value in values.items() if written.startswith(start)), None)
        if stated is None:
            known = " or ".join(sorted(set(values.values())))
            raise InputError(f"its {key} is '{written}'. Convert the map to {known}.")
        if given and given != stated:
            notices.append(
                f"The file says {key} = {written}, so {setting(name, given)} was not used for it."
            )
        return stated

    def sky_conventions(
        self, input_frame: str | None, ordering: str | None, notices: list[str]
    ) -> tuple[str, str]:
        """The frame and the ordering of a sky map. Neither is ever guessed."""
        frame = self.convention("input_frame", input_frame, notices)
        order = self.convention("ordering", ordering, notices)
        if frame and order:
            return frame, order
        missing = [("ordering", "the order of its pixels", ORDERINGS)] * (not order)
        missing += [("input_frame", "its frame", FRAMES)] * (not frame)
        choices = [" or ".join(setting(name, c) for c in choices) for name, _, choices in missing]
        raise InputError(
            f"it does not state {' or '.join(words for _, words, _ in missing)}. "
            f"Give {', and '.join(choices)}."
        )


def holds_maps(path: str | Path) -> bool:
    """Whether a file holds HEALPix maps, rather than a table of directions or anything else."""
    if not Path(path).expanduser().is_file():  # a pipe can be read only once
        return False
    with opening.opened(Path(path)) as stream:
        kind = binary_format(stream.head)
        if kind == "npy":
            with reading_as(kind):
                shape, dtype = npy_shape(BytesIO(stream.head))
            # An array of 12 columns is more likely a table than maps of nside 1.
            return not dtype.names and _is_map_size(shape) and shape[1:] != (12,)
        if kind != "FITS":
            return False
        with reading_as(kind):
            header = next((h for h in _headers(stream) if _size(h)), None)
            return header is not None and _is_map(header)


def read_map_file(path: str | Path, table: str | None = None) -> MapFile:
    """The images of local maps, or else the first image or table, or the one named `table`."""
    with opening.opened(Path(path)) as stream:
        kind = binary_format(stream.head)
        if kind not in ("FITS", "npy"):
            raise InputError("it holds no HEALPix map. Give one as FITS or as a .npy array.")
        with reading_as(kind):
            if kind == "FITS":
                return _read_fits(stream, table)
            _require_shape(npy_shape(BytesIO(stream.head))[0])
            return MapFile({"the array": npy_array(stream.whole())})


def _read_fits(stream: opening.Stream, table: str | None) -> MapFile:
    found, labels = MapFile(), []
    for number, header in enumerate(_headers(stream)):
        name = str(header.get("EXTNAME", "")).upper()
        if number == 0:
            found.header = keywords(header)
        if not _size(header):
            continue
        labels.append(name or str(number))
        chosen = table is None or str(table).upper() in (name, str(number))
        if name not in LOCAL_IMAGES and (found.maps or not chosen or not _is_map(header)):
            _data(stream, _size(header))
            continue
        found.header |= keywords(header)
        if "TFIELDS" in header:
            return MapFile(_columns(stream, header), found.header)
        found.maps[name or "the image"] = _image(stream, header)
    if not found.maps:
        where = "" if table is None else f" named {table}. Its parts are {', '.join(labels)}"
        raise InputError(f"it holds no HEALPix map{where}. Give a file with one.")
    return found


def _headers(stream: opening.Stream) -> Iterator[Any]:
    """Each header. Whoever takes one must read its data before taking the next."""
    from astropy.io.fits import Header

    text = b""
    while (record := stream.read(_RECORD)).strip(b"\0"):
        text += record
        if len(record) < _RECORD or len(text) > 1000 * _RECORD:
            raise EOFError("a header has no end")
        if re.match(rb"(?s)(.{80})*END {77}", record):
            yield Header.fromstring(text)
            text = b""


def _shape(header: Any) -> tuple[int, ...]:
    return tuple(header[f"NAXIS{axis}"] for axis in range(header["NAXIS"], 0, -1))


def _size(header: Any) -> int:
    """The bytes of the data that follow a header."""
    cells = prod(_shape(header)) + header.get("PCOUNT", 0)
    return abs(header["BITPIX"]) // 8 * cells if header["NAXIS"] else 0


def _is_map(header: Any) -> bool:
    if "TFIELDS" not in header:
        return header.get("EXTNAME") in LOCAL_IMAGES or _is_map_size(_shape(header))
    fields = {parse_name(str(name)).field for name in header["TTYPE*"].values()}
    if fields & {"ra", "dec", "l", "zenith", "azimuth", "px"}:
        return False
    if {"NSIDE", "ORDERING"} & set(header) or header.get("PIXTYPE") == "HEALPIX":
        return True
    return header["TFIELDS"] <= 3 and _is_map_size((_pixels(header),))


def _pixels(header: Any) -> int:
    if _is_partial(header):
        return 12 * header["NSIDE"] ** 2
    per_row = re.match(r"\d*", header["TFORM1"].strip())
    return header["NAXIS2"] * int((per_row and per_row[0]) or 1)


def _is_partial(header: Any) -> bool:
    """Whether the first column holds the numbers of the pixels."""
    return header.get("INDXSCHM") == "EXPLICIT" or header.get("OBJECT") == "PARTIAL"


def _is_map_size(shape: tuple[int, ...]) -> bool:
    nside = isqrt(shape[-1] // 12) if len(shape) in (1, 2) else 0
    return nside > 0 and shape[-1] == 12 * nside**2 and not nside & (nside - 1)


def _require_shape(shape: tuple[int, ...]) -> None:
    if len(shape) not in (1, 2):
        raise InputError(f"it has the shape {shape}. Give one map, or one for each bin of time.")
    require_size(healpix.nside_of(shape[-1]), *shape[:-1])


def _data(stream: opening.Stream, size: int) -> Array:
    """The next bytes, without the padding that fills their last record."""
    opening.check_size(size, opening.MAX_WHOLE_BYTES, "bytes unpacked")
    data = np.empty(size, np.uint8)
    for start in range(0, size, opening.BLOCK):
        part = data[start : start + opening.BLOCK]
        if len(piece := stream.read(len(part))) < len(part):
            raise EOFError("it is cut short")
        part[:] = np.frombuffer(piece, np.uint8)
    stream.read(-size % _RECORD)
    return data


def _image(stream: opening.Stream, header: Any) -> Array:
    _require_shape(_shape(header))
    kind = _TYPES[header["BITPIX"]]
    image = _data(stream, _size(header)).view(f">{kind}").reshape(_shape(header))
    if not image.dtype.isnative:
        image = image.byteswap(inplace=True).view(kind)
    scale, zero = header.get("BSCALE", 1), header.get("BZERO", 0)
    blank = image == header["BLANK"] if "BLANK" in header else None
    if (scale, zero) != (1, 0):  # as for whole numbers without a sign
        image = image * float(scale)
        image += zero
    return image if blank is None else np.where(blank, np.nan, image)


def _columns(stream: opening.Stream, header: Any) -> dict[str, Array]:
    """A table's columns, which have one value in a row or many."""
    from astropy.io.fits import BinTableHDU

    _require_shape((_pixels(header),))
    data = _data(stream, _size(header)).tobytes() + bytes(-_size(header) % _RECORD)
    rows = BinTableHDU.fromstring(header.tostring().encode() + data, uint=True).data
    maps = {}
    for i, name in enumerate(rows.names):
        values = np.asarray(rows.field(i)).ravel()
        maps[name or f"column {i + 1}"] = values.astype(values.dtype.newbyteorder("="))
    if _is_partial(header):
        numbers = maps.pop(next(iter(maps)))
        for name, values in maps.items():
            maps[name] = np.full(_pixels(header), np.nan)
            maps[name][numbers] = values
    return maps
