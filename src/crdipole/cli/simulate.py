"""crdipole simulate"""

import argparse
import secrets
import sys

from crdipole.cli.arguments import sites_of
from crdipole.data.counts import Counts
from crdipole.data.points import has_local_angles, with_local_angles
from crdipole.detector.efficiency import Efficiency
from crdipole.errors import InputError
from crdipole.io.simulated_list import write_events
from crdipole.reading.site_settings import exposure_of
from crdipole.simulation.skies import simulate
from crdipole.sky.flux import Flux


def run(arguments: argparse.Namespace) -> None:
    """Simulate one data set and write it, with the settings that make it again."""
    if arguments.nside is not None and not arguments.output.lower().endswith((".fits", ".fits.gz")):
        raise InputError(f"--output {arguments.output}: give counts a name that ends in .fits.")
    exposure = exposure_of(sites_of(arguments)[0])
    flux = Flux.dipole(arguments.amplitude, ra=arguments.ra, dec=arguments.dec)
    seed = secrets.randbits(32) if arguments.seed is None else arguments.seed
    binning = {"nside": arguments.nside, "sidereal_bins": arguments.sidereal_bins}
    flaws = {k: getattr(arguments, k) for k in ("zenith_loss", "azimuth_amplitude", "azimuth_peak")}
    efficiency = Efficiency(**flaws) if any(flaws.values()) else None
    sky = simulate(exposure, flux, arguments.events, seed, efficiency=efficiency, **binning)
    description = (
        f"Simulated with seed {seed} for {exposure.describe().replace('°', '')}, and a dipole of "
        f"{arguments.amplitude:g} towards ({arguments.ra:g}, {arguments.dec:g})."
    )
    if efficiency is not None:
        given = (f"{name.replace('_', ' ')} {value:g}" for name, value in flaws.items())
        description += f" Its true efficiency has {', '.join(given)}."
    if isinstance(sky, Counts):
        from crdipole.io.healpix_maps import write_counts

        write_counts(arguments.output, sky, exposure)
    else:
        if has_local_angles(sky, exposure):
            sky = with_local_angles(sky, exposure, "zenith", "azimuth")
        write_events(arguments.output, sky, description=description)
    print(f"Wrote {sky.events:,} events to {arguments.output}. {description}", file=sys.stderr)
