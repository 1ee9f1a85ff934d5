"""crdipole fit"""

import argparse
import json
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from crdipole.analysis.samples import analyse
from crdipole.analysis.text import as_text
from crdipole.cli.arguments import sites_of
from crdipole.errors import InputError, in_range
from crdipole.io.stored import FORMAT
from crdipole.methods import find


def run(arguments: argparse.Namespace) -> None:
    """Read, fit, check and print."""
    in_range("--smoothing", arguments.smoothing, 4, 90, " degrees")
    if arguments.report and Path(arguments.report).suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--report {arguments.report}: give a name that ends in .html.")
    source = {
        "path": arguments.file,
        "site": sites_of(arguments)[0],
        "columns": dict(arguments.column),
        "units": dict(arguments.unit),
        "azimuth": arguments.azimuth,
        "cut": arguments.cut,
    }
    analysis = analyse(
        {"lists": [source], "methods": _methods(arguments), "energy_bins": arguments.energy_bins}
    )
    result = analysis.to_dict()
    for notice in result["lists"][0]["notices"]:
        print(f"crdipole: {notice}", file=sys.stderr)
    if arguments.json:
        print(json.dumps({"format": FORMAT, **result}, indent=1, allow_nan=False))
        for sample in result["samples"]:
            doubts = [w for fit in sample["fits"].values() if fit for w in fit["warnings"]]
            failures = [f"{name}: {why}" for name, why in sample["failures"].items()]
            for warning in dict.fromkeys([*sample["warnings"], *doubts, *failures]):
                print(f"crdipole: {warning}", file=sys.stderr)
    else:
        print(as_text(result), end="")

    if arguments.report or arguments.figures:
        from crdipole.analysis.figure_data import views_of
        from crdipole.plots.event_list import figure_of
        from crdipole.plots.style import as_png, save
        from crdipole.report import list_figures
        from crdipole.report.event_list import write_page

        views = views_of(analysis, arguments.frame, arguments.smoothing)
        figures = {k: figure_of(views, k) for k in list_figures(bool(arguments.energy_bins))}
        if arguments.figures:
            for name, figure in figures.items():
                save(figure, Path(arguments.figures, name))
        if arguments.report:
            write_page(arguments.report, result, {k: as_png(f) for k, f in figures.items()})


def _methods(arguments: argparse.Namespace) -> dict[str, dict[str, Any]]:
    """Each method with its options. --quadrupole is for all, the rest for those that take them."""
    shared = {"quadrupole": True} if arguments.quadrupole else {}
    methods: dict[str, dict[str, Any]] = {
        name: {"method": name, "options": dict(shared)}
        for name in arguments.method or ["likelihood"]
    }
    for name in methods:
        find(name, tuple(shared))
    for option in ("bins", "min_dec", "max_dec"):
        if (value := getattr(arguments, option)) is None:
            continue
        for name, entry in methods.items():
            with suppress(InputError):
                find(name, (option,))
                entry["options"][option] = value
        if not any(option in entry["options"] for entry in methods.values()):
            flag = f"--{option.replace('_', '-')}"
            raise InputError(f"None of the chosen methods takes {flag}. See 'crdipole fit --help'.")
    return methods
