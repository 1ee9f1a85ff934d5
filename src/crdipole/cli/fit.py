"""crdipole fit"""

import argparse
import json
import sys
from contextlib import suppress
from pathlib import Path

from crdipole.analysis.choice import Variant
from crdipole.analysis.questions import bins_of, directions_of, flaws_of
from crdipole.analysis.samples import analyse
from crdipole.analysis.words.text import all_warnings, as_text
from crdipole.cli.observatories import for_each, pairs_for_each, reading_options, sites_of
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
    flaws = flaws_of(*pairs_for_each(arguments, "systematic", 1))
    bins_of(arguments.energy_bins)  # which refuses before a long list is read
    directions_of(arguments.towards)
    methods, sites, files = _methods(arguments), sites_of(arguments, several=True), arguments.files
    if 1 < len(sites) != len(files):
        raise InputError(
            f"There are {len(sites)} sites and {len(files)} file{'s' * (len(files) > 1)}. For a "
            "joint fit, give one file for each site, in the same order. A pattern in quotes, such "
            "as 'north/*.csv', counts as one file."
        )
    paths = [[file] for file in files] if len(sites) > 1 else [files]
    read = list(map(read_dataset, paths, reading_options(arguments, len(sites)), sites))
    same = "quadrupole energy_bins periods lmax cut spectral_index energy_law towards"
    scales = for_each(arguments, "energy_scale", len(sites))
    options = {name: getattr(arguments, name) for name in same.split()}
    data, exposures, sources = zip(*read, strict=True)
    try:
        analysis = analyse(
            data, exposures, methods, **options, energy_scale=scales, systematic=flaws
        )
    except InputError as error:
        # A notice may say why a column is missing.
        notices = [
            notice for source in sources for notice in source.notices if " was not " in notice
        ]
        raise InputError(" ".join([str(error), *notices])) from None
    result = analysis.to_dict()
    for account in result["lists"]:
        for notice in account["notices"]:
            site = f"{account['file']}: " * (len(sites) > 1)
            print(f"crdipole: {site}{notice}", file=sys.stderr)
    for warning in all_warnings(result) if arguments.json else []:
        print(f"crdipole: {warning}", file=sys.stderr)
    text = json.dumps(result, indent=1, allow_nan=False) if arguments.json else as_text(result)
    try:
        print(text.rstrip(), flush=True)
    finally:  # a reader such as `head` may have closed the pipe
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
