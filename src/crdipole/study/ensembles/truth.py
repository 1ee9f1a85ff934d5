"""The true dipole, as far as a method that is blind to z can know it."""

from collections.abc import Sequence

import numpy as np

from crdipole.detector.efficiency import Efficiency
from crdipole.detector.exposure import Exposure
from crdipole.detector.local_sky import flat_array_zeniths, local_sky
from crdipole.sky.coordinates import Array
from crdipole.sky.flux import Flux
from crdipole.study.settings import Skies


def relative_dipole(skies: Skies, exposures: Sequence[Exposure], sites: Sequence[int]) -> Array:
    """(d_x, d_y) relative to the mean flux of the declinations in view.

    A method that takes the acceptance from the data cannot see d_z or Q_zz, and so cannot divide
    their share out of the flux. Several `sites` count in proportion to their events.
    """
    flux = Flux.from_parameters(skies.flux)
    flaws = skies.efficiencies or [None] * len(exposures)
    means = [_mean_flux(flux, exposures[i].averaged, flaws[i]) for i in sites]
    shares = [skies.events[i] for i in sites]
    return flux.vector[:2] * np.average(np.reciprocal(means), weights=shares)


def _mean_flux(flux: Flux, exposure: Exposure, flaw: Efficiency | None) -> float:
    """Over the true acceptance and a whole sidereal day."""
    if flaw is None:
        return float(exposure.mean(flux.at))
    sky = local_sky(exposure, flat_array_zeniths(exposure, 128))
    accepted = flaw.at(sky.local, exposure.max_zenith)
    return float(np.average(flux.at(sky.vectors.reshape(3, -1)), weights=accepted.ravel()))
