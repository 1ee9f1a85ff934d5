"""A table's readers know nothing of fields, and no message of the reader spells out a flag."""

import ast
import re
from pathlib import Path

from crdipole import reading

FOLDER = Path(reading.__file__).parent


def nodes(folder, kind):
    for path in folder.rglob("*.py"):
        yield from (n for n in ast.walk(ast.parse(path.read_bytes())) if isinstance(n, kind))


def imported(layer):
    """The modules and packages directly under reading/ that a layer imports."""
    names = [f"{n.module}.{a.name}" for n in nodes(FOLDER / layer, ast.ImportFrom) for a in n.names]
    names += [alias.name for node in nodes(FOLDER / layer, ast.Import) for alias in node.names]
    return {name.split(".")[2] for name in names if name.startswith("crdipole.reading.")}


def test_fields_build_on_tables_and_never_the_reverse():
    assert imported("table") == {"table"}
    assert imported("fields") == {"fields", "table", "options"}


def test_no_message_spells_out_a_flag():
    texts = [node.value for node in nodes(FOLDER, ast.Constant) if isinstance(node.value, str)]
    assert [text for text in texts if re.search(r"(?<!`)--[a-z]", text)] == []
