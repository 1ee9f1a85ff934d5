"""HEALPix maps in FITS and .npy files."""

import re
from dataclasses import dataclass, field
from io import BytesIO
from math import isqrt
from pathlib import Path
from typing import IO, Any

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
        from astropy.io import fits

        # astropy passes over a part's data to end its header, which would unpack the whole file.
        with reading_as(kind), fits.open(BytesIO(stream.head)) as parts:
            return next((_is_map(part.header) for part in parts if part.size), False)


def read_map_file(path: str | Path, table: str | None = None) -> MapFile:
    """The images of local maps, or else the first image or table, or the one named `table`."""
    with opening.opened(Path(path)) as stream:
        kind = binary_format(stream.head)
        if kind not in ("FITS", "npy"):
            raise InputError("it holds no HEALPix map. Give one as FITS or as a .npy array.")
        with reading_as(kind):
            if kind == "FITS":
                return _read_fits(stream.whole(), table)
            _require_shape(npy_shape(BytesIO(stream.head))[0])
            return MapFile({"the array": npy_array(stream.whole())})


def _read_fits(content: IO[bytes], table: str | None) -> MapFile:
    from astropy.io import fits

    parts = fits.open(content, memmap=False)
    found, labels = MapFile(header=keywords(parts[0].header)), []
    for number, part in enumerate(parts):
        name, header = str(part.header.get("EXTNAME", "")).upper(), part.header
        if not part.size:
            continue
        labels.append(name or str(number))
        chosen = table is None or str(table).upper() in (name, str(number))
        if name not in LOCAL_IMAGES and (found.maps or not chosen or not _is_map(header)):
            continue
        found.header |= keywords(header)
        if "TFIELDS" in header:
            return MapFile(_columns(part), found.header)
        _require_shape(part.shape)
        found.maps[name or "the image"] = _native(part.data)
    if not found.maps:
        where = "" if table is None else f" named {table}. Its parts are {', '.join(labels)}"
        raise InputError(f"it holds no HEALPix map{where}. Give a file with one.")
    return found


def _shape(header: Any) -> tuple[int, ...]:
    return tuple(header[f"NAXIS{axis}"] for axis in range(header["NAXIS"], 0, -1))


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


def _native(values: Array) -> Array:
    """In this machine's order of bytes. A copy would double the memory of large maps."""
    if values.dtype.isnative:
        return values
    values = values.byteswap(inplace=values.flags.writeable)
    return values.view(values.dtype.newbyteorder("="))


def _columns(part: Any) -> dict[str, Array]:
    """A table's columns, which have one value in a row or many."""
    header = part.header
    _require_shape((_pixels(header),))
    maps = {
        name or f"column {i + 1}": _native(np.array(part.data.field(i)).ravel())
        for i, name in enumerate(part.data.names)
    }
    if _is_partial(header):
        numbers = maps.pop(next(iter(maps)))
        for name, values in maps.items():
            maps[name] = np.full(_pixels(header), np.nan)
            maps[name][numbers] = values
    return maps
