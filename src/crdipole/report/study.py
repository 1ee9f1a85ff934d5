"""The page of the whole study, in the paper's order."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import yaml

from crdipole.io.stored import read_json
from crdipole.io.tables import Column, Table
from crdipole.report import event_list, page
from crdipole.study.paper import tables
from crdipole.study.paper.comparison import comparison_tables, verdict_of

Blocks = list[page.Block]


def write_page(path: str | Path, results: Path, settings: dict[str, Any]) -> None:
    """`settings` has the `config`, the `roles`, and the figures of each scenario and dataset."""
    config, roles = settings["config"], settings["roles"]
    summaries = {
        name: read_json(results / "scenarios" / name / "summary.json")["rows"]
        for name in settings["scenarios"]
    }
    comparison = read_json(results / "comparison.json")
    made = comparison_tables(comparison) | tables.paper_tables(
        {role: summaries[name] for role, name in roles.items()}
    )

    def picture(name: str) -> bytes:
        return (results / "figures" / f"{name}.png").read_bytes()

    def shown(*names: str) -> Blocks:
        return [page.figure(picture(name), name) for name in names]

    def beside(*sections: str) -> page.Block:
        rows = [row for row in comparison["numbers"] if row["section"] in sections]
        return page.table(Table(made["paper_comparison"].columns[:-1], rows), "beside")

    def scenario(name: str) -> Blocks:
        blocks = [page.heading(f"Scenario {name}", 3), *_described(config["scenarios"][name])]
        for kind, table in tables.scenario_tables(summaries[name]).items():
            columns = [column for column in table.columns if column.key != "failure"]
            blocks.append(page.table(Table(columns, table.rows), kind))
        blocks += [page.paragraph(text, "warning") for text in tables.failures(summaries[name])]
        kinds = settings["scenarios"][name]
        return blocks + [page.figure(picture(f"scenario_{name}_{kind}"), kind) for kind in kinds]

    def of_roles(*wanted: str) -> Blocks:
        names = dict.fromkeys(roles[role] for role in wanted if role in roles)
        return [page.folded(f"The ensemble {name} in full", scenario(name)) for name in names]

    def ours(name: str) -> page.Block:
        return page.table(made[name], name)

    blocks = [page.paragraph(verdict_of(comparison["numbers"]), "lead")]
    if compared := [row for row in comparison["numbers"] if "pull" in row]:
        blocks += [page.heading("The verdict"), page.paragraph(_ABOUT), *shown("pulls")]
        if noted := [row for row in compared if row["reason"] or row["verdict"] == "differs"]:
            blocks.append(page.table(Table(made["paper_comparison"].columns, noted), "differences"))
        blocks.append(page.folded("Every number", [ours("paper_comparison")]))
    if summaries:
        blocks += [page.heading("The exposure"), *shown("exposure")]
    if "table1" in roles:
        blocks += [page.heading("One sky"), ours("example_sky"), beside("Example")]
        blocks += [page.figure(picture(name), kind) for name, kind in settings["figures"].items()]
    if "amplitude_error" in roles:
        blocks += [page.heading("The error of the amplitude"), *shown("amplitude_error")]
        blocks += [page.table(made["amplitude_error"], "amplitude_error_table"), beside("Δa")]
        blocks += of_roles("amplitude_error")
    if "table1" in roles or "table1_many" in roles:
        blocks += [page.heading("Table 1")]
        blocks += [page.table(_table1(made["table1"], comparison["numbers"]), "table1_beside")]
        blocks += [beside("Table 1"), *of_roles("table1", "table1_many")]
    if "quadrupole_as_dipole" in roles:
        blocks += [page.heading("A quadrupole taken for a dipole"), ours("quadrupole_as_dipole")]
        blocks += [beside("Q as dipole"), *of_roles("quadrupole_as_dipole")]

    # The paper treats downtime next, and gives no example of it.
    others = [name for name in summaries if name not in roles.values()]
    downtime = [
        name
        for name in others
        if any(config["sites"][site]["uptime"] for site in config["scenarios"][name]["site"])
    ]
    blocks += _section("Downtime", [scenario(name) for name in downtime])
    if "dipole_400k" in roles or "quadrupole_400k" in roles:
        blocks += [page.heading("Dipole and quadrupole together"), beside("400k dipole", "400k Q")]
        blocks += [
            page.folded("Our own examples, with every method", [ours("dipole_and_quadrupole")])
        ]
        blocks += of_roles("dipole_400k", "quadrupole_400k")
    if summaries:
        blocks += [page.heading("Planning a site"), *shown("precision")]
    blocks += _section(
        "More scenarios", [scenario(name) for name in others if name not in downtime]
    )
    for name, kinds in settings["datasets"].items():
        blocks += [page.heading(f"Dataset {name}"), *_described(config["datasets"][name])]
        analysis = read_json(results / "datasets" / name / "result.json")
        pictures = {kind: picture(f"dataset_{name}_{kind}") for kind in kinds}
        blocks += event_list.sections(analysis, pictures, 3)
    resolved = yaml.safe_dump(config, sort_keys=False, allow_unicode=True, default_flow_style=None)
    blocks += [*page.made_by(), page.folded("The resolved config", [page.listing(resolved)])]
    page.write(path, "A cosmic-ray dipole on a partly seen sky", blocks)


_ABOUT = (
    "This page repeats the simulations of S. Mollerach and E. Roulet, “A new method to search for "
    "a cosmic ray dipole anisotropy” (2005), and holds each number that they print against ours."
)


def _described(entry: dict[str, Any]) -> Blocks:
    return [page.paragraph(entry["description"])] if entry["description"] else []


def _section(title: str, parts: Sequence[Blocks]) -> Blocks:
    return [page.heading(title), *(block for part in parts for block in part)] if parts else []


def _table1(ours: Table, numbers: Sequence[dict[str, Any]]) -> Table:
    """Our Table 1 with the paper's rows set in, as it prints them."""
    printed: dict[str, dict[str, str]] = {}
    for row in numbers:
        if row["section"] == "Table 1" and row["statistic"] in ("mean", "sd"):
            cells = printed.setdefault(row["method"], {"method": row["method"], "source": "paper"})
            cells[f"{row['of']}_{row['statistic']}"] = row["printed"].replace("-", "−")
    rows = [*printed.values(), *({**row, "source": "ours"} for row in ours.rows)]
    methods = [row["method"] for row in rows]
    rows.sort(key=lambda row: methods.index(row["method"]))
    return Table([ours.columns[0], Column("source", "source"), *ours.columns[1:-2]], rows)
