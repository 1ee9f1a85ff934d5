"""A text table: its layout, and its rows, which pandas parses one block at a time."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from io import BytesIO
from itertools import chain, takewhile
from typing import NamedTuple

import numpy as np
import pandas as pd

from crdipole.errors import InputError
from crdipole.io.simulated_list import BANNER, FORMAT
from crdipole.reading.table import opening
from crdipole.reading.table.cells import EXACT_UP_TO, Column, Table, Text, Wanted, split_cells
from crdipole.reading.table.stored_table import keywords
from crdipole.reading.threads import in_order
from crdipole.sky.coordinates import Array

# A spreadsheet's errors begin with # too, and are cells.
COMMENT = r"[ \t]*(?:#(?!N/A|DIV/0|VALUE!|REF!|NUM!|NAME\?|NULL!|#+[,;])|%|!|//)"
INLINE_COMMENT = r"[ \t]+#[ \t].*"

_VALUE = re.compile(
    r"[-+−–]?([\d.,]*\d\.?|\d+([ \xa0]\d{3})+,\d+)([eEdD][-+]?\d+)?[°%]?"
    r"|\d+[-/.]\d+[-/.]\d+([T ]\d+:[\d:.]+ ?(Z|UTC|[-+][\d:]+)?| [AP]M)*"
    r"|\d+[ -][A-Z][a-z]{2,8}[ -]\d{4}[T \d:.]*"
    r"|[-+−]?\d+([:hd°] ?[\d:.m'′ ]+[s\"″]?| \d\d \d\d(\.\d*)?)"
)
_NUMBERS = r"\s*[-+]?\d*\.?\d+([,;|\s]+[-+]?\d[-+\d.:eET]*)+\s*"
_SAMPLE = 24
_LONGEST_CELL = 5000
# A comment, in which quotation marks mean nothing, or a whole quoted cell.
_QUOTED = re.compile(
    rb'(?m)^#.*|(?<![^\n,;\t| ])"(?:[^"]|""){0,%d}+"(?![^\n,;\t| ])' % _LONGEST_CELL
)
_COMMENTS = re.compile(f"^{COMMENT}.*|{INLINE_COMMENT}".encode(), re.MULTILINE)


@dataclass(frozen=True)
class Separator:
    """What parts the cells. A space stands for any run of spaces and tabs."""

    mark: str
    # A pattern and its replacement, after which `mark` alone parts the cells.
    rewrite: tuple[str, str] | None = None

    def split(self, line: str) -> list[str]:
        """The cells of one line."""
        if self.rewrite:
            line = re.sub(*self.rewrite, line.strip(" \t"))
        if self.mark == " ":
            line = re.sub(r"[ \t]+", " ", line.strip(" \t"))
        if '"' not in line:
            return [cell.strip() for cell in line.split(self.mark)]
        cells = next(csv.reader([line[:100_000]], delimiter=self.mark, skipinitialspace=True))
        return [cell.strip() for cell in cells]


_SPACES = Separator(" ")
_WIDE_GAPS = Separator("\t", (r"[ \t]{2,}", "\t"))
_DATE_AND_CLOCK = Separator(" ", (r"(\d{4}[-/]\d\d[-/]\d\d) +(\d\d?:\d\d)", r"\1T\2"))
_SEPARATORS = (*map(Separator, ",;\t|"), _SPACES, _WIDE_GAPS, _DATE_AND_CLOCK)


@dataclass(frozen=True)
class Layout:
    """`start` counts the lines above the first row. Without a header, the names are empty."""

    separator: Separator
    decimal: str
    names: list[str]
    units: list[str]
    start: int
    first_row: list[str]


def find_layout(lines: list[str], wanted: Wanted) -> Layout:
    """The layout that makes the most sense of a file's first lines."""
    comment = re.compile(COMMENT)
    content = [i for i, line in enumerate(lines) if line.strip() and not comment.match(line)]
    if not any(line.strip() for line in lines):
        raise InputError("it is empty. Give a table with a header and rows.")
    # Spread out, so that titles at the top are few among them.
    judged = [i for i in content if re.search(r"\d", lines[i])]
    judged = judged[:: -1 - len(judged) // _SAMPLE]
    text = "".join(lines[i] for i in judged)
    tried = [
        s for s in _SEPARATORS if re.search(r"[ \t]" if s.mark in " \t" else f"[{s.mark}]", text)
    ]
    found = []
    for separator in tried:
        if fit := _try(separator, lines, content, judged, wanted):
            found.append(fit)
            known, numeric, rows = fit[0]
            if known >= 2 and numeric == 1 and rows == len(judged):  # none can do better
                break
    if not found:
        raise InputError(
            "it has no rows of numbers. Give a table with two or more columns, "
            "parted by commas, semicolons, tabs or spaces."
        )
    return max(found, key=lambda fit: fit[0])[1]


def unfitting_header(lines: list[str], layout: Layout, knows: Callable[[str], bool]) -> str:
    """A sentence on a line above the rows that would be the header, but for its length."""
    for i in reversed(range(0 if any(map(knows, layout.names)) else layout.start)):
        names = layout.separator.split(lines[i].lstrip("#%! "))
        if sum(map(knows, names)) >= 2:
            commas = (
                " Decimal commas need another separator." if layout.separator.mark == "," else ""
            )
            return (
                f" Line {i + 1} looks like a header, but it has {len(names)} names "
                f"and the rows have {len(layout.names)} cells.{commas}"
            )
    return ""


def _values(cells: list[str]) -> int:
    return sum(bool(_VALUE.fullmatch(cell)) for cell in cells)


def _try(
    separator: Separator,
    lines: list[str],
    content: list[int],
    judged: list[int],
    wanted: Wanted,
) -> tuple[tuple[float, ...], Layout] | None:
    """The layout under one separator, with a score that is higher for a better one."""

    def cells(i: int) -> list[str]:
        return separator.split(re.sub(INLINE_COMMENT, "", lines[i]))

    rows = [(row, n) for row in map(cells, judged) if len(row) > 1 and (n := _values(row))]
    if not rows:
        return None
    shapes = Counter((len(row), n) for row, n in rows)
    width, usual = max(shapes, key=lambda shape: (shapes[shape] * shape[1], shape[0]))
    body = [row for row, _ in rows if len(row) == width]
    first = next(i for i in content if len(row := cells(i)) == width and _values(row) >= usual)
    filled = max(j + 1 for row in body for j, cell in enumerate(row) if cell)

    best: tuple[tuple[bool, bool, int], int, list[str]] | None = None
    for i in reversed(range(max(0, first - 200), first)):
        # Of headers in comments, the last counts.
        if best and best[0][0] and i not in content:
            continue
        for names in _readings(lines[i], separator, filled, width):
            known = sum(map(wanted.knows, names))
            plain = i in content
            # "Day Hour Min RA" is no row of units, although most of its words are units.
            named = any(wanted.knows(name) and not wanted.is_unit(name) for name in names)
            # Prose in a comment may have as many words as the table has columns.
            if known >= 2 or (plain and (named or not _are_units(names, wanted))):
                rank = (known >= 2, plain, known)
                if best is None or rank > best[0]:
                    best = (rank, i, names)

    names, units, start = [""] * width, [""] * width, first
    if best:
        names, start = best[2], best[1] + 1
        for i in range(start, first):
            row = next(_readings(lines[i], separator, filled, width), [])
            if _are_units(row, wanted) and not any(units):
                units, start = row, i + 1
            elif i == start and not re.search(r"\w", lines[i]):  # a rule below the header
                start += 1
    else:
        # A first row with a faulty cell is a row to report, not a title to pass over.
        while start - 1 in content and 2 * _values(row := cells(start - 1)) >= len(row):
            start -= 1

    flat = [cell for row in body for cell in row if cell]
    commas = sum(bool(re.fullmatch(r"[-+−]?[\d. \xa0]*,\d+([eE].+)?", cell)) for cell in flat)
    points = sum(bool(re.fullmatch(r"[-+−]?[\d,]*\.\d+([eE].+)?", cell)) for cell in flat)
    score = (best[0][2] if best else 0, round(_values(flat) / len(flat), 1), len(body))
    return score, Layout(
        separator, "," if commas > points else ".", names, units, start, cells(first)
    )


def _readings(line: str, separator: Separator, least: int, width: int) -> Iterator[list[str]]:
    """The ways to read a line as `width` names. A header may be parted unlike the rows."""
    line = re.sub(r"^ *(#+|%+|!|//) *((columns?|fields|format|units) *:)?", "", line, flags=re.I)
    # "RA (deg)" is one name, though a space parts the cells.
    joined = re.sub(r"(?<=[^\s\])]) +(?=[\[(])", "", line)
    ways = [(separator, line), (_SPACES, joined), (_WIDE_GAPS, line), (_SEPARATORS[0], line)]
    for way, text in ways:
        if way is _SPACES and separator.mark in ",;|" and separator.mark in line:
            return
        names = way.split(text)
        while len(names) > width and not names[-1]:
            names.pop()
        fits = least <= len(names) <= width and any(re.search(r"\w|°", name) for name in names)
        if fits and not _values(names):
            yield names + [""] * (width - len(names))


def _are_units(cells: list[str], wanted: Wanted) -> bool:
    """Whether a row is of units. A unit that is not known here may be among those that are."""
    words = [cell for cell in cells if cell.strip("-— ")]
    known = sum(wanted.is_unit(word) or word[0] + word[-1] in ("[]", "()") for word in words)
    return known > 0 and 2 * known >= len(words)


def read_text(
    blocks: Iterator[bytes], wanted: Wanted, projected: Callable[[int], float] = float
) -> Table:
    """The wanted columns of a text that comes as `Stream.blocks` gives it."""
    blocks = _unbroken(blocks)
    head = next(blocks, b"")
    lines = _head_lines(head)
    own = _is_own(lines)
    layout = find_layout(lines, wanted)
    try:
        positions = sorted(set(wanted.select(layout.names, layout.first_row)))
    except InputError as error:
        raise InputError(f"{error}{unfitting_header(lines, layout, wanted.knows)}") from None

    numbers = {position: np.empty(0) for position in positions}
    texts: dict[int, list[Text]] = {position: [] for position in positions}
    table = Table(layout.names, {}, 0, "line", layout.start + 1, own=own)
    # Comments may go on below the header.
    below = takewhile(lambda line: line.startswith("#"), lines[layout.start :])
    above = [*lines[: layout.start], *below]
    said = (
        line for line in above if not (any(layout.names) and all(n in line for n in layout.names))
    )
    table.header = keywords("\n".join(said))
    # Where a file with fewer columns comes first, its rows lie among the titles.
    lost = [i for i, line in enumerate(above, 1) if re.fullmatch(_NUMBERS, line)]
    table.ragged = len(lost), min(lost, default=0)
    verbatim = {position: wanted.verbatim(position) for position in positions}
    gaps, line = [table.gaps], table.first
    body = chain([head.split(b"\n", layout.start)[-1]], blocks)
    for raw, block in in_order(lambda raw: (raw, _parse(raw, layout, verbatim)), body):
        if block is None:
            raise InputError(
                f"the rows from line {line} on cannot be told apart. "
                "Look for a quotation mark that is not closed."
            )
        count, columns, skipped, ragged = block
        gaps.append(table.rows + skipped - np.arange(len(skipped)))
        if ragged:
            table.ragged = (table.ragged[0] + len(ragged), table.ragged[1] or line + ragged[0])
        every = raw.split(b"\n") if len(skipped) else []
        for i in skipped:
            if (aside := every[i].decode()) not in table.asides and aside not in above:
                table.asides[aside] = line + int(i), _as_header(aside, layout)
        rows = table.rows + count
        line += count + len(skipped)
        opening.check_size(projected(line - table.first), opening.MAX_ROWS, "rows")
        for position, (values, text) in columns.items():
            # Room that is never written to costs nothing; joining blocks would cost twice.
            if rows > len(numbers[position]):
                larger = np.empty(int(min(2 * projected(rows), opening.MAX_ROWS)))
                larger[: table.rows] = numbers[position][: table.rows]
                numbers[position] = larger
            numbers[position][table.rows : rows] = values
            if text is not None:
                texts[position].append(text.set_axis(text.index + table.rows))
        table.rows = rows
    table.gaps = np.concatenate(gaps)
    for position in positions:
        table.columns[position] = Column(
            layout.names[position] or f"column {position + 1}",
            layout.units[position],
            numbers[position][: table.rows],
            pd.concat(texts[position]) if texts[position] else None,
            table.header,
        )
    return table


def _unbroken(blocks: Iterator[bytes]) -> Iterator[bytes]:
    """Each row on one line. The breaks in its quoted cells become blank lines below it."""
    rest = b""
    for block in blocks:
        block, rest = rest + block, b""
        data = np.frombuffer(block, np.uint8)
        if b'"' in block and (_per_line(data == ord('"'), np.flatnonzero(data == 10)) % 2).any():
            # Until their rows are whole, such breaks are marked by a vertical tab.
            block = _QUOTED.sub(lambda cell: cell[0].replace(b"\n", b"\v"), block)
            still_open = re.search(rb'[\n,;\t| ]"(?!")[^"]*(""[^"]*)*\Z', block[-_LONGEST_CELL:])
            if (
                still_open
                and len(block) > opening.BLOCK / 2
                and (end := block.rfind(b"\n", 0, 1 - len(still_open[0])) + 1)
            ):
                block, rest = block[:end], block[end:]
        if b"\v" in block:
            rows = block[:-1].split(b"\n")
            block = b"".join(r.replace(b"\v", b" ") + b"\n" * (1 + r.count(b"\v")) for r in rows)
        yield block
    if rest:
        yield from _unbroken(iter([rest]))


def _as_header(line: str, layout: Layout) -> list[str]:
    """A line's names, if it could be a header. Prose in a comment has another number of words."""
    width = len(layout.names)
    names = next(_readings(line, layout.separator, width, width), [])
    return names or ([] if re.match(COMMENT, line) else re.split(r"\s*[,;|\s]\s*", line.strip()))


def _head_lines(block: bytes) -> list[str]:
    """The first lines of a block: a banner of any length, and 300 more."""
    lines, left = [], 300
    for line in BytesIO(block):
        lines.append(line[:-1].decode())
        left -= bool(line.strip()) and not _COMMENTS.match(line)
        if not left:
            break
    return lines


def _is_own(lines: list[str]) -> bool:
    found = re.search(rf"{BANNER} (\d+)", lines[0]) if lines else None
    if found and int(found[1]) > FORMAT:
        raise InputError(
            f"it is an event list of format {found[1]}, and this version of crdipole reads up to "
            f"format {FORMAT}. Upgrade crdipole."
        )
    return bool(found)


class _Block(NamedTuple):
    rows: int
    columns: dict[int, "tuple[Array, Text | None]"]
    skipped: Array  # the indices of the lines that are no rows
    ragged: list[int]  # those among them that are faulty


def _parse(block: bytes, layout: Layout, verbatim: dict[int, bool]) -> _Block | None:
    """The columns at the positions that `verbatim` has, or None if rows cannot be told apart.

    pandas pads a short row and, with `usecols`, cuts a long one, which would shift values into
    the wrong column unseen. So the cells of every line are counted first.
    """
    mark, width = layout.separator.mark, len(layout.names)
    if any(sign in block for sign in (b"#", b"%", b"!")) or (b"/" in block and b"//" in block):
        block = _COMMENTS.sub(b"", block)
    if layout.separator.rewrite:
        pattern, replacement = layout.separator.rewrite
        block = re.sub(rb"(?m)^[ \t]+|[ \t]+$", b"", block)
        block = re.sub(pattern.encode(), replacement.encode(), block)
    # A quotation mark within a cell is one of seconds of arc.
    quoted = b'"' in block and bool(re.search(rf'(?m)(^|[{mark}\t]) *"'.encode(), block))
    data = np.frombuffer(block, np.uint8)
    feeds = data == ord("\n")
    ends = np.flatnonzero(feeds)
    lengths = np.diff(ends, prepend=-1)
    good = (_count_cells(data, feeds, ends, mark, quoted) == width) & (lengths > width)
    skipped = np.flatnonzero(~good)
    # Blank lines, rules and rows of bare separators hold nothing to report.
    ragged = [
        int(i)
        for i in skipped[lengths[skipped] > 1]
        if re.search(rb"\w", block[ends[i] + 1 - lengths[i] : ends[i]])
    ]
    if ragged and mark == "\t" and not quoted:
        mended = _with_tabs(block, ragged, width)
        if mended != block:
            return _parse(mended, replace(layout, separator=Separator(mark)), verbatim)
    if len(skipped):
        block = data[np.repeat(good, lengths)].tobytes()
    if not block:
        return _Block(0, {}, skipped, ragged)
    read: Callable[..., pd.DataFrame] = partial(  # type: ignore[assignment]
        pd.read_csv,
        sep=r"\s+" if mark == " " else mark,
        header=None,
        names=range(width),
        decimal="." if mark == "," else layout.decimal,
        quoting=csv.QUOTE_MINIMAL if quoted or b'"' not in block else csv.QUOTE_NONE,
        skipinitialspace=quoted and mark != " ",  # it halves pandas' speed
        skip_blank_lines=False,
        low_memory=False,
    )
    try:
        as_text = str if mark == layout.decimal else None
        frame = read(BytesIO(block), usecols=list(verbatim), dtype=as_text)
        if again := [i for i in verbatim if verbatim[i] and _may_have_lost(frame[i])]:
            frame[again] = read(BytesIO(block), usecols=again, dtype=str)
    except (ValueError, OverflowError):
        return None
    columns = {i: split_cells(frame[i], layout.decimal, verbatim[i]) for i in verbatim}
    return _Block(len(frame), columns, skipped, ragged) if len(frame) == good.sum() else None


def _with_tabs(block: bytes, ragged: list[int], width: int) -> bytes:
    """The block with tabs for the spaces of those lines that then have the right length."""
    lines = block.split(b"\n")
    for i in ragged:
        cells = re.split(rb" *\t *| +", lines[i].strip(b" "))
        # The space between a date and its time of day is no separator.
        if len(cells) == width and not re.search(rb"\d +\d\d?:\d\d", lines[i]):
            lines[i] = b"\t".join(cells)
    return b"\n".join(lines)


def _may_have_lost(cells: pd.Series) -> bool:
    """Whether pandas may have dropped the sign of a zero, or rounded a long whole number."""
    if cells.dtype.kind not in "iuf":
        return False
    return bool((cells == 0).any() or (cells.dtype.kind == "f" and cells.max() >= EXACT_UP_TO))


def _count_cells(data: Array, feeds: Array, ends: Array, mark: str, quoted: bool) -> Array:
    """The number of cells in each line; 0 where a quotation is left open."""
    if mark == " ":
        blank = (data == ord(" ")) | (data == ord("\t")) | feeds
        closes = np.concatenate([[False], blank[1:] > blank[:-1]])
    else:
        closes = (data == ord(mark)) | feeds
    if quoted:
        quotes = data == ord('"')
        unclosed = _per_line(quotes, ends) % 2 == 1
        quotes[ends[unclosed]] = True
        closes &= ~np.logical_xor.accumulate(quotes)
        return np.where(unclosed, 0, _per_line(closes, ends))
    return _per_line(closes, ends)


def _per_line(flags: Array, ends: Array) -> Array:
    """How many flags each line has. Counting them 64 at a time is the fastest way NumPy has."""
    packed = np.packbits(flags, bitorder="little")
    words = np.pad(packed, (0, -len(packed) % 8)).view("<u8")
    word, bit = ends >> 6, (ends & 63).astype(np.uint64)
    beyond = np.bitwise_count(words[word] >> bit >> np.uint64(1))
    return np.diff(np.bitwise_count(words).cumsum(dtype=int)[word] - beyond, prepend=0)
