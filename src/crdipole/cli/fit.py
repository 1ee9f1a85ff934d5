"""crdipole fit"""

import argparse
import json
import sys
from contextlib import suppress
from pathlib import Path

from crdipole.analysis.choice import Variant
from crdipole.analysis.samples import analyse
from crdipole.analysis.words.text import all_warnings, as_text
from crdipole.cli.arguments import reading_options, sites_of
from crdipole.errors import InputError, in_range
from crdipole.methods import find
from crdipole.reading.dataset import read_dataset
from crdipole.sky.orbit import spectral_index_of


def run(arguments: argparse.Namespace) -> None:
    """Read, analyse and write."""
    in_range("--smoothing", arguments.smoothing, 4, 90, " degrees")
    spectral_index_of(arguments.spectral_index)
    if arguments.report and Path(arguments.report).suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--report {arguments.report}: give a name that ends in .html.")
    methods, site = _methods(arguments), sites_of(arguments)[0]
    data, exposure, source = read_dataset(arguments.files, reading_options(arguments), site)
    same = ("quadrupole", "energy_bins", "periods", "lmax", "cut", "spectral_index")
    analysis = analyse(
        data, exposure, methods, source=source, **{name: getattr(arguments, name) for name in same}
    )
    result = analysis.to_dict()
    for line in result["lists"][0]["notices"] + (all_warnings(result) if arguments.json else []):
        print(f"crdipole: {line}", file=sys.stderr)
    text = json.dumps(result, indent=1, allow_nan=False) if arguments.json else as_text(result)
    print(text.rstrip())

    if arguments.report or arguments.figures:
        from crdipole.report.files import write_outputs

        drawn = {"frame": arguments.frame, "smoothing": arguments.smoothing}
        write_outputs(analysis, arguments.report, arguments.figures, **drawn)


def _methods(arguments: argparse.Namespace) -> dict[str, Variant] | None:
    """The methods that were named, each with those of the options that it takes."""
    options: dict[str, dict[str, float]] = {name: {} for name in arguments.method or []}
    for name in options:
        find(name, ("quadrupole",) * arguments.quadrupole)
    for option in ("bins", "min_dec", "max_dec"):
        if (value := getattr(arguments, option)) is None:
            continue
        for name, own in options.items():
            with suppress(InputError):
                find(name, (option,))
                own[option] = value
        if not any(option in own for own in options.values()):
            flag = f"--{option.replace('_', '-')}"
            raise InputError(f"None of the chosen methods takes {flag}. See 'crdipole fit --help'.")
    return {name: Variant(name, own) for name, own in options.items()} or None
