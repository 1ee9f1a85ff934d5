"""crdipole simulate"""

import argparse
import secrets
import sys
from dataclasses import fields

from crdipole.cli.observatories import sites_of
from crdipole.data.counts import Counts
from crdipole.data.points import has_local_angles, with_local_angles
from crdipole.detector.efficiency import Efficiency
from crdipole.errors import InputError
from crdipole.io.simulated_list import write_events
from crdipole.reading.site_settings import exposure_of
from crdipole.simulation.energies import Energies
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
    values = {field.name: getattr(arguments, field.name) for field in fields(Energies)}
    spectrum = {name: value for name, value in values.items() if value is not None}
    if spectrum and not {"min_energy", "max_energy"} <= spectrum.keys():
        raise InputError("Energies need a range. Give both --min-energy and --max-energy.")
    energies = Energies(**spectrum) if spectrum else None
    sky = simulate(
        exposure, flux, arguments.events, seed, efficiency=efficiency, energies=energies, **binning
    )
    description = (
        f"Simulated with seed {seed} for {exposure.describe().replace('°', '')}, and a dipole of "
        f"{arguments.amplitude:g} towards ({arguments.ra:g}, {arguments.dec:g})."
    )
    for subject, part in [("true efficiency", efficiency), ("spectrum", energies)]:
        if part is not None:
            given = (f"{k.replace('_', ' ')} {v:g}" for k, v in vars(part).items() if v is not None)
            description += f" Its {subject} has {', '.join(given)}."
    if isinstance(sky, Counts):
        from crdipole.io.healpix_maps import write_counts

        write_counts(arguments.output, sky, exposure)
    else:
        if has_local_angles(sky, exposure):
            sky = with_local_angles(sky, exposure, "zenith", "azimuth")
        write_events(arguments.output, sky, description=description)
    print(f"Wrote {sky.events:,} events to {arguments.output}. {description}", file=sys.stderr)
