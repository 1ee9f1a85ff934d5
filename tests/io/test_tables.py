import csv
import io

from crdipole.io.tables import Column, Table
from helpers import compile_latex

NASTY = r"=a_b | <i>*x*</i> & 50% $1 #2 {~^} \input{x} [l](u) 漢é"
TABLE = Table(
    [Column("name", "name"), Column("a", "σ_a [%]", ".1%")],
    [
        {"name": NASTY, "a": -0.0512},
        {"name": "[first]", "a": None},
        {"name": "_x_ y_z", "a": -1e-9},
    ],
)


def test_csv_has_fractions_and_no_formula():
    rows = list(csv.reader(io.StringIO(TABLE.csv())))
    assert rows[:3] == [["name", "a"], [f"'{NASTY}", "-0.0512"], ["[first]", ""]]


def test_markdown_has_percent_and_no_markup():
    first, _, last = TABLE.markdown().splitlines()[2:]
    assert (
        first == r"| =a_b \| \<i\>\*x\*\</i\> \& 50% \$1 #2 {\~^} \\input{x} [l\](u) 漢é | −5.1 |"
    )
    assert last == r"| \_x\_ y_z | 0.0 |"


def test_latex_compiles_and_keeps_text_as_text(tmp_path):
    assert r"50\% \$1 \#2" in TABLE.latex()
    assert r"\textbackslash{}input\{x\}" in TABLE.latex()
    (tmp_path / "table.tex").write_text(TABLE.latex(), encoding="utf-8")
    compile_latex([tmp_path / "table.tex"], tmp_path)


def test_a_long_latex_table_is_cut_into_pages_and_loses_no_row():
    text = Table([Column("n", "max_zenith")], [{"n": f"row{n}"} for n in range(72)]).latex()
    assert text.count(r"max\_zenith") == text.count(r"\end{tabular}") == 3
    assert text.count("row") == 72
