"""A file's bytes: unpacked, decoded, in blocks of whole lines, and within the limits of size."""

import bz2
import codecs
import gzip
import lzma
import os
import re
import sys
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from io import BufferedReader, BytesIO
from pathlib import Path
from typing import IO, Any

from crdipole.errors import InputError

MAX_ROWS = 100_000_000
MAX_BYTES = 8 * 10**9
# Other formats than plain text are held in memory whole.
MAX_WHOLE_BYTES = 2 * 10**9
BLOCK = 1 << 22
# A reading that is over within the delay shows no progress.
_BAR: dict[str, Any] = {"delay": 0.3, "leave": False, "bar_format": "{l_bar}{bar}| {remaining}"}

_PACKED: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh9": bz2.open, b"\xfd7zXZ": lzma.open}
# By a byte-order mark, or by the zero in every other byte.
_WIDE = {rb"\xff\xfe\0\0|\0\0\xfe\xff": "utf-32", rb"\xff\xfe|\xfe\xff": "utf-16"}
_WIDE |= {rb"(?s)(..){0,4}([^\0]\0){4}": "utf-16-le", rb"(?s)(..){0,4}(\0[^\0]){4}": "utf-16-be"}
READABLE = "text, FITS, ECSV, VOTable, IPAC, Parquet, xlsx, HDF5, ROOT, npy or npz"


def format_of(head: bytes, patterns: dict[bytes, str]) -> str | None:
    """The name of the first pattern that a file's first bytes fit."""
    return next((kind for mark, kind in patterns.items() if re.match(mark, head)), None)


def check_size(size: float, limit: int, unit: str) -> None:
    if size > limit:
        raise InputError(
            f"it is too large: it holds more than the limit of {limit:,} {unit}. "
            "Keep only the rows and columns that you need, or split it."
        )


class Stream:
    """The unpacked content of an open file, to be read once. `head` is its beginning."""

    def __init__(self, raw: BufferedReader, content: IO[bytes], progress: Any) -> None:
        self._raw, self._content, self._progress = raw, content, progress
        self._size = os.fstat(raw.fileno()).st_size
        self.head = content.read(BLOCK)

    def pieces(self, limit: int) -> Iterator[bytes]:
        piece, total = self.head, 0
        while piece:
            check_size(self.projected(total := total + len(piece)), limit, "bytes unpacked")
            if self._progress is not None:
                self._progress.update(100 * self._share() - self._progress.n)
            yield piece
            piece = self._content.read(BLOCK)

    def whole(self) -> IO[bytes]:
        """The content as a file that can be read in any order. A packed one goes into memory."""
        if self._content is self._raw and self._raw.seekable():
            check_size(self._size, MAX_WHOLE_BYTES, "bytes")
            self._raw.seek(0)
            return self._raw
        content = BytesIO()
        content.writelines(self.pieces(MAX_WHOLE_BYTES))
        content.seek(0)
        return content

    def projected(self, count: int) -> float:
        """The least that a count so far will reach by the end, so that refusal need not wait.

        A packed file does not tell its size reliably. The margin allows for uneven packing.
        """
        return max(count, 0.8 * count / self._share())

    def blocks(self, limit: int) -> Iterator[bytes]:
        """The text as UTF-8 in blocks of whole lines, each line ended by a line feed alone."""
        wide = format_of(self.head, _WIDE)
        decoder = codecs.getincrementaldecoder(wide)("replace") if wide else None
        rest = b""
        for number, piece in enumerate(self.pieces(limit)):
            text = rest + (decoder.decode(piece).encode() if decoder else piece)
            if b"\0" in text or (not number and re.search(rb"[\1-\7\16-\31]", text[:4096])):
                raise InputError(f"it holds binary data, not a table. Give {READABLE}.")
            # A carriage return at the very end may be half of a line end.
            end = (text.rfind(b"\n") if b"\n" in text else text.rfind(b"\r", 0, -1)) + 1
            if len(piece) < BLOCK:
                end = len(text)
            rest = text[end:]
            if len(rest) >= BLOCK:
                raise InputError("it has a line of several megabytes. Give a table, a row a line.")
            if end:
                yield _normalise(text[:end])
        if rest:
            yield _normalise(rest)

    def _share(self) -> float:
        return self._raw.tell() / self._size if self._size and self._raw.seekable() else 1.0


@contextmanager
def opened(path: Path) -> Iterator[Stream]:
    """Open a file, packed or not, by its content. What goes wrong becomes an `InputError`."""
    try:
        with ExitStack() as stack:
            raw = stack.enter_context(path.expanduser().open("rb"))
            progress = None
            if sys.stderr and sys.stderr.isatty():
                from tqdm import tqdm

                bar = tqdm(desc=f"Reading {path.name[-50:]}", total=100, **_BAR)
                progress = stack.enter_context(bar)
            yield Stream(raw, stack.enter_context(_unpacked(raw)), progress)
    except FileNotFoundError:
        raise InputError("there is no such file. Check its name and folder.") from None
    except IsADirectoryError:
        raise InputError("it is a folder. Name a file in it.") from None
    except (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
        if reason := getattr(error, "strerror", None):
            raise InputError(f"it cannot be read: {reason}. Check the path's rights.") from None
        raise InputError(f"it is damaged or cut short ({error}). Fetch it again.") from None


def _unpacked(raw: BufferedReader) -> IO[bytes]:
    magic = re.sub(rb"^BZh\d", b"BZh9", raw.peek(8)[:8])
    for mark, opener in _PACKED.items():
        if magic.startswith(mark):
            return opener(raw)
    if not magic.startswith(b"PK\3\4"):
        return raw
    archive = zipfile.ZipFile(raw)
    members = [m for m in archive.infolist() if not m.is_dir() and "__MACOSX" not in m.filename]
    arrays = all(member.filename.endswith(".npy") for member in members)
    if arrays or "xl/workbook.xml" in archive.namelist():
        check_size(sum(m.file_size for m in members), MAX_WHOLE_BYTES, "bytes unpacked")
        raw.seek(0)
        return raw
    if len(members) != 1:
        raise InputError(
            f"it is an archive of {len(members)} files. Unpack it and name the table; "
            "save a spreadsheet as xlsx or CSV."
        )
    check_size(members[0].file_size, MAX_BYTES, "bytes unpacked")
    try:
        return archive.open(members[0])
    except RuntimeError:
        raise InputError("it is encrypted, or packed in a rare way. Unpack it first.") from None


def _normalise(block: bytes) -> bytes:
    if b"\r" in block:
        block = block.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if not block.isascii():
        # Files that were joined have a byte-order mark at the start of each.
        if b"\xef" in block:
            block = block.replace(codecs.BOM_UTF8, b"")
        try:
            block.decode()
        except UnicodeDecodeError:
            block = block.decode("cp1252", "replace").encode()
    return block if block.endswith(b"\n") else block + b"\n"
