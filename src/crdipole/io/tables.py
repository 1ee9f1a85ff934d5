"""Tables as CSV for programs, and as Markdown and LaTeX for people. Text in them stays text."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from crdipole.io.atomic import write_text


class Column(NamedTuple):
    """`key` heads the CSV's column and `title` the others', where _ starts a subscript.

    `style` formats a number for people. One that ends in % shows a fraction in percent.
    """

    key: str
    title: str
    style: str = ""


@dataclass(frozen=True)
class Table:
    """Rows are dictionaries by the columns' keys, with None or nothing for an empty cell."""

    columns: Sequence[Column]
    rows: Sequence[dict[str, Any]]

    def cells(self) -> list[list[str]]:
        """The rows as people read them."""
        return [[_show(row.get(c.key), c.style) for c in self.columns] for row in self.rows]

    def csv(self) -> str:
        """With numbers in full, and amplitudes as fractions."""
        keys = [column.key for column in self.columns]
        lines: list[list[Any]] = [keys, *([row.get(key) for key in keys] for row in self.rows)]
        return "".join(",".join(map(csv_cell, line)) + "\n" for line in lines)

    def markdown(self) -> str:
        """A pipe table."""
        head = [_markdown(column.title) for column in self.columns]
        rule = ["---:" if column.style else "---" for column in self.columns]
        body = [[_markdown(cell) for cell in row] for row in self.cells()]
        return "".join(f"| {' | '.join(line)} |\n" for line in [head, rule, *body])

    def latex(self) -> str:
        """Tabulars to \\input, which need no package. A long table is cut into pages."""
        cells = self.cells()
        # Only a column of numbers has a title of ours, in which _ starts a subscript.
        head = [
            re.sub(r"\\_([a-z]+)", r"\\textsubscript{\1}", title) if column.style else title
            for column, title in ((column, _latex(column.title)) for column in self.columns)
        ]
        kinds = "".join(
            "r" if column.style else "p{7cm}" if any(len(row[i]) > 60 for row in cells) else "l"
            for i, column in enumerate(self.columns)
        )
        title, *body = (" & ".join(r) + r" \\" for r in [head, *(map(_latex, r) for r in cells)])
        top = [rf"\begin{{tabular}}{{{kinds}}}", r"\hline", title, r"\hline"]
        pages = (body[start : start + 30] for start in range(0, len(body) or 1, 30))
        return "\n".join("\n".join([*top, *p, r"\hline", r"\end{tabular}", ""]) for p in pages)


def write_tables(folder: str | Path, tables: Mapping[str, Table]) -> None:
    """Write each as NAME.csv, NAME.md and NAME.tex."""
    for name, table in tables.items():
        for suffix, text in {"csv": table.csv, "md": table.markdown, "tex": table.latex}.items():
            write_text(Path(folder, f"{name}.{suffix}"), text())


def csv_cell(value: object) -> str:
    """One cell. A quote mark leads any text that a spreadsheet would run as a formula."""
    if value is None or value != value:
        return ""
    if not isinstance(value, str):
        return f"{value:.9g}" if isinstance(value, float) else str(value)
    if value.lstrip().startswith(("=", "+", "-", "@")):
        value = "'" + value
    return '"' + value.replace('"', '""') + '"' if re.search(r'[",\r\n]', value) else value


def _show(value: Any, style: str) -> str:
    if value is None or value != value:
        return ""
    if isinstance(value, str) or not style:
        return f"{value:g}" if isinstance(value, float) else str(value)
    return format(value, "z" * style.startswith(".") + style).rstrip("%").replace("-", "−")


def _markdown(text: str) -> str:
    # An underscore inside a word is no emphasis, and is left readable.
    special = r"[\\`*<>|&~$]|\](?=[(\[])|(?<![^\W_])_|_(?![^\W_])"
    return re.sub(special, lambda match: "\\" + match[0], " ".join(text.split()))


_MATH = {
    **{c: "\\" + unicodedata.name(c).split()[-1].lower() for c in "αγδθσχω"},
    **{"Δ": r"\Delta", "±": r"\pm", "≤": r"\le", "≥": r"\ge", "×": r"\times", "√": r"\surd"},
    **{"⟨": r"\langle", "⟩": r"\rangle", "⊥": r"{}_\perp", "′": "{}'", "−": "-"},
    **{"²": "{}^2", "³": "{}^3", "°": r"{}^\circ"},
    # In text these would print as other signs, or be read as an option of the \\ before them.
    **{c: c for c in "<>|[]*"},
}
_LATEX = {
    **{character: f"${symbol}$" for character, symbol in _MATH.items()},
    **{character: "\\" + character for character in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{character: character for character in "àáâäãåçèéêëìíîïñòóôöõøùúûüßÄÖÜÉ…"},
}


def _latex(text: str) -> str:
    """A character that plain LaTeX cannot set is written as its code point."""
    return "".join(
        _LATEX.get(c) or (c if " " <= c <= "~" else f"(U+{ord(c):04X})")
        for c in " ".join(text.split())
    )
