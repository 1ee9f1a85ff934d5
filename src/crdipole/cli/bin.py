"""crdipole bin"""

import argparse
import sys

from crdipole.cli.observatories import reading_options, sites_of
from crdipole.reading.binning import bin_lists


def run(arguments: argparse.Namespace) -> None:
    """Bin the lists, write the maps, and say what was read."""
    source = bin_lists(
        arguments.files,
        reading_options(arguments)[0],
        sites_of(arguments)[0],
        arguments.output,
        nside=arguments.nside,
        sidereal_bins=arguments.sidereal_bins,
        cut=arguments.cut,
    )
    for notice in source.notices:
        print(f"crdipole: {notice}", file=sys.stderr)
    print(f"Read {source.rows:,} rows of {source.file}.")
    for field, column in source.columns.items():
        print(f"  {field}: {column}")
    print(
        f"Wrote {arguments.sidereal_bins} local maps of nside {arguments.nside} "
        f"to {arguments.output}."
    )
