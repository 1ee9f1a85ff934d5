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
# A reading that is over sooner shows no progress.
QUIET_SECONDS = 0.3

_PACKED: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh9": bz2.open, b"\xfd7zXZ": lzma.open}
_DOCUMENTS = {"content.xml": "an OpenDocument file", "word/document.xml": "a Word document"}
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
READABLE = "text, FITS, ECSV, VOTable, IPAC, Parquet, xlsx, HDF5, ROOT, npy or npz"


def check_size(size: float, limit: int, unit: str) -> None:
    """Refuse more than `limit` bytes or rows."""
    if size > limit:
        raise InputError(
            f"it is too large: it holds more than the limit of {limit:,} {unit}. "
            "Keep only the rows and columns that you need, or split it."
        )


class Stream:
    """The unpacked content of an open file, to be read once. `head` is its beginning."""

    def __init__(self, name: str, raw: BufferedReader, content: IO[bytes]) -> None:
        self._raw, self._content = raw, content
        self._size = os.fstat(raw.fileno()).st_size
        self._progress = None
        if sys.stderr and sys.stderr.isatty():
            from tqdm import tqdm

            self._progress = tqdm(
                desc=f"Reading {name[-50:]}",
                total=self._size or None,
                unit="B",
                unit_scale=True,
                delay=QUIET_SECONDS,
                leave=False,
            )
        self.head = content.read(BLOCK)
        self._unread = BytesIO(self.head)

    def read(self, size: int) -> bytes:
        """The next bytes. There are fewer than `size` only at the end."""
        piece = self._unread.read(size)
        piece += self._content.read(size - len(piece))
        if self._progress is not None:
            self._progress.update(int(self._share() * self._size) - self._progress.n)
        return piece

    def pieces(self, limit: int) -> Iterator[bytes]:
        """The bytes in order, up to `limit`."""
        if self._content is self._raw:
            check_size(self._size, limit, "bytes")
        total = 0
        while piece := self.read(BLOCK):
            total += len(piece)
            check_size(self.projected(total), limit, "bytes unpacked")
            yield piece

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
        wide = _wide_encoding(self.head)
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

    def close(self) -> None:
        """Take the progress bar off the terminal."""
        if self._progress is not None:
            self._progress.close()

    def _share(self) -> float:
        return self._raw.tell() / self._size if self._size and self._raw.seekable() else 1.0


@contextmanager
def opened(path: Path) -> Iterator[Stream]:
    """Open a file, packed or not, by its content. What goes wrong becomes an `InputError`."""
    try:
        with ExitStack() as stack:
            raw = stack.enter_context(path.expanduser().open("rb"))
            stream = Stream(path.name, raw, stack.enter_context(_unpacked(raw)))
            stack.callback(stream.close)
            yield stream
    except FileNotFoundError:
        raise InputError("there is no such file. Check its name and folder.") from None
    except IsADirectoryError:
        raise InputError("it is a folder. Name a file in it.") from None
    except (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
        if reason := getattr(error, "strerror", None):
            raise InputError(
                f"it cannot be read: {reason}. Check the path and its rights."
            ) from None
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
    for member, kind in _DOCUMENTS.items():
        if member in archive.namelist():
            raise InputError(f"it is {kind}, which is not read. Save the table as xlsx or CSV.")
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


def _wide_encoding(head: bytes) -> str | None:
    """UTF-16 or UTF-32 by its byte-order mark, or UTF-16 by the zero in every other byte."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[0:64:2], head[1:64:2]
    for letters, zeros, encoding in ((even, odd, "utf-16-le"), (odd, even, "utf-16-be")):
        if all(letters) and zeros.count(0) > 0.8 * len(zeros):
            return encoding
    return None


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
