"""The commands' flags."""

import argparse
from pathlib import Path
from typing import Any, NoReturn

import crdipole
from crdipole.errors import InputError, are_edges
from crdipole.reading.options import AZIMUTHS, FIELDS
from crdipole.sites import SITES, locate


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # A shortened flag would stop working as soon as a new flag began the same way.
        super().__init__(allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See '{self.prog} --help'.")


def parser() -> argparse.ArgumentParser:
    """The parser of the whole command line."""
    top = _Parser(
        prog="crdipole",
        description="The dipole of cosmic-ray arrival directions. Angles are in degrees, and "
        "amplitudes are fractions (5% is 0.05).",
    )
    top.add_argument("--version", action="version", version=f"crdipole {crdipole.__version__}")
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=summary, description=f"{summary.capitalize()}.")

    _fit(command("fit", "fit the dipole of an event list"))

    simulate = command("simulate", "simulate one sky, to a file that 'fit' reads")
    _site(simulate)
    _flux(simulate)
    simulate.add_argument("--events", type=float, required=True, metavar="N")
    simulate.add_argument("--seed", type=int, help="default: a new one, recorded in the file")
    simulate.add_argument("--output", "-o", required=True, metavar="FILE.csv")

    forecast = command("forecast", "give the expected errors, and the events needed to detect")
    _site(forecast, "Repeat --site or --latitude for several; the other flags once, or once each.")
    _flux(forecast)
    forecast.add_argument("--events", type=float, action="append", required=True, metavar="N")
    forecast.add_argument("--quadrupole", action="store_true", help="if one is fitted as well")
    forecast.add_argument("--json", action="store_true", help="print JSON")

    study = command("study", "reproduce the paper in the current folder")
    study.add_argument("more", nargs="*", metavar="...", help="for Snakemake, such as --cores 2")
    return top


def _fit(fit: argparse.ArgumentParser) -> None:
    fit.add_argument("file", metavar="FILE", help="text, FITS, ECSV, VOTable, Parquet or xlsx")
    _site(fit)
    folder = Path(crdipole.__file__).parent / "methods"
    names = ", ".join(sorted(path.stem for path in folder.glob("[a-z]*.py")))
    add = fit.add_argument_group("analysis").add_argument
    add("--method", action="append", metavar="NAME", help=f"{names}; default: likelihood")
    add("--quadrupole", action="store_true", help="fit a quadrupole as well")
    add("--energy-bins", type=_edges, metavar="4,8,inf", help="edges; a bin has its lower one")
    add("--cut", action="store_true", help="keep only the events inside the zenith range")
    add("--bins", type=int, metavar="N", help="for chi2_rayleigh; default: 10, or 20 with Q")
    add("--min-dec", type=float, metavar="DEG", help="for sap: the band that it uses")
    add("--max-dec", type=float, metavar="DEG")
    add = fit.add_argument_group("reading", f"FIELD is one of: {', '.join(FIELDS)}.").add_argument
    pairs: dict[str, Any] = {"type": _pair, "action": "append", "default": []}
    add("--column", metavar="FIELD=NAME", help="by name, or number from 1, or 'none'", **pairs)
    add("--unit", metavar="FIELD=UNIT", help="such as ra=hours, time=gps, energy=eV", **pairs)
    add("--azimuth", choices=AZIMUTHS, help=f"if the list cannot show it; default: {AZIMUTHS[0]}")
    add = fit.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print JSON")
    add("--report", metavar="FILE.html", help="write a page with the fits, checks and figures")
    add("--figures", metavar="FOLDER", help="write the figures as PDF and PNG")
    add("--frame", choices=("equatorial", "galactic"), default="equatorial", help="of the maps")
    add("--smoothing", type=float, default=45, metavar="DEG", help="the maps' radius; default: 45")


def _site(command: argparse.ArgumentParser, note: str | None = None) -> None:
    add = command.add_argument_group("site", note).add_argument
    angle: dict[str, Any] = {"type": float, "action": "append", "metavar": "DEG"}
    add("--site", dest="places", action="append", metavar="NAME", help=", ".join(SITES))
    add("--latitude", dest="places", help="in place of --site", **angle)
    add("--longitude", help="east-positive; needed to use times", **angle)
    add("--max-zenith", help="needed unless --exposure is given", **angle)
    add("--min-zenith", help="default: 0", **angle)
    add("--uptime", action="append", metavar="FILE", help="a table of start, stop and fraction")
    add("--exposure", action="append", metavar="FILE", help="a table of dec and omega")


def _flux(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("the true dipole").add_argument
    add("--amplitude", type=float, default=0, help="a fraction; default: 0")
    add("--ra", type=float, default=0, metavar="DEG", help="default: 0")
    add("--dec", type=float, default=0, metavar="DEG", help="default: 0")


def _pair(text: str) -> tuple[str, str]:
    field, _, value = text.partition("=")
    if not value:
        raise argparse.ArgumentTypeError(f"'{text}' should be FIELD=VALUE")
    return field.strip().lower(), value


def _edges(text: str) -> list[float]:
    try:
        edges = [float(word) for word in text.split(",")]
    except ValueError:
        edges = []
    if not are_edges(edges):
        raise argparse.ArgumentTypeError(f"'{text}' should be rising edges, such as 4,8,inf")
    return edges


def sites_of(arguments: argparse.Namespace, several: bool = False) -> list[dict[str, Any]]:
    """Each site's settings, as `io.site_settings.from_settings` takes them."""
    places = arguments.places or [None] * len(arguments.exposure or [])
    if not places:
        raise InputError("The site is missing. Give --site NAME or --latitude DEG.")
    if len(places) > 1 and not several:
        raise InputError("Give one of --site and --latitude, once.")

    def each(flag: str) -> list[Any]:
        values = getattr(arguments, flag) or [None]
        if len(values) not in (1, len(places)):
            raise InputError(f"Give --{flag.replace('_', '-')} once, or once for each site.")
        return values * (len(places) // len(values))

    sites = []
    flags = ("longitude", "min_zenith", "max_zenith", "uptime", "exposure")
    for place, longitude, low, high, uptime, table in zip(places, *map(each, flags), strict=True):
        if isinstance(place, str):
            if longitude is not None and not several:
                raise InputError("--site sets the longitude. Use --latitude with --longitude.")
            place, longitude = locate(place)
        if table and (uptime or low is not None or high is not None):
            raise InputError(
                "--exposure gives the whole exposure. Leave out --uptime and the zenith range."
            )
        if not table and high is None:
            raise InputError("--max-zenith is missing. Give the largest zenith angle in degrees.")
        if uptime and longitude is None:
            raise InputError("--uptime needs the site's longitude. Give --longitude or --site.")
        sites.append(
            {
                "latitude": place,
                "longitude": longitude,
                "min_zenith": low or 0,
                "max_zenith": high,
                "uptime": uptime and {"file": uptime},
                "table": table,
            }
        )
    return sites
