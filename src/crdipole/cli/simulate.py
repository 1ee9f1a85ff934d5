"""crdipole simulate"""

import argparse
import secrets
import sys

from crdipole.cli.arguments import sites_of
from crdipole.flux import Flux
from crdipole.io.simulated_list import write_events
from crdipole.local_angles import has_local_angles, with_local_angles
from crdipole.reading.site_settings import from_settings
from crdipole.simulation import simulate


def run(arguments: argparse.Namespace) -> None:
    """Simulate one sky and write it, with the settings that make it again."""
    exposure = from_settings(sites_of(arguments)[0])
    flux = Flux.dipole(arguments.amplitude, ra=arguments.ra, dec=arguments.dec)
    seed = secrets.randbits(32) if arguments.seed is None else arguments.seed
    sky = simulate(exposure, flux, arguments.events, seed)
    if has_local_angles(sky, exposure):
        sky = with_local_angles(sky, exposure, "zenith", "azimuth")
    site = "a tabulated exposure"
    if exposure.table is None:
        site = (
            f"latitude {exposure.latitude:g}, zenith {exposure.min_zenith:g} to "
            f"{exposure.max_zenith:g}{' with downtime' if exposure.uptime else ''}"
        )
    description = (
        f"Simulated with seed {seed} for {site}, and a dipole of {arguments.amplitude:g} "
        f"towards ({arguments.ra:g}, {arguments.dec:g})."
    )
    write_events(arguments.output, sky, description=description)
    print(f"Wrote {len(sky):,} events to {arguments.output}. {description}", file=sys.stderr)
