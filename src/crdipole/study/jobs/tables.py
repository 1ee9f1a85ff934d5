"""A job's tables, written under the names that its rule gives them."""

from collections.abc import Mapping

from crdipole.io.tables import Table, write_tables
from crdipole.study.jobs.script import Files


def write_outputs(outputs: Files, tables: Mapping[str, Table]) -> None:
    """Write those of the tables that the rule has an output of the same name for."""
    for name, table in tables.items():
        if name in outputs:
            write_tables(outputs[name].parent, {outputs[name].stem: table})
