"""How a text table is laid out: its separator, header, row of units and first row."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from crdipole.errors import InputError
from crdipole.reading.table.cells import Wanted

# A spreadsheet's errors begin with # too, and are cells.
COMMENT = r"[ \t]*(?:#(?!N/A|DIV/0|VALUE!|REF!|NUM!|NAME\?|NULL!|#+[,;])|%|!|//)"
INLINE_COMMENT = r"[ \t]+#[ \t].*"

_VALUE = re.compile(
    r"[-+−–]?([\d.,]*\d\.?|\d+([ \xa0]\d{3})+,\d+)([eEdD][-+]?\d+)?[°%]?"
    r"|\d+[-/.]\d+[-/.]\d+([T ]\d+:[\d:.]+ ?(Z|UTC|[-+][\d:]+)?| [AP]M)*"
    r"|\d+[ -][A-Z][a-z]{2,8}[ -]\d{4}[T \d:.]*"
    r"|[-+−]?\d+([:hd°] ?[\d:.m'′ ]+[s\"″]?| \d\d \d\d(\.\d*)?)"
)
_SAMPLE = 24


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
