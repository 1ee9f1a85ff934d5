"""The true dipole, as far as a method that is blind to z can know it."""

from collections.abc import Sequence

import numpy as np

from crdipole.coordinates import Array
from crdipole.exposure import Exposure
from crdipole.flux import Flux
from crdipole.study.settings import Skies


def relative_dipole(skies: Skies, exposures: Sequence[Exposure], sites: Sequence[int]) -> Array:
    """(d_x, d_y) relative to the mean flux of the declinations in view.

    A method that takes the acceptance from the data cannot see d_z or Q_zz, and so cannot divide
    their share out of the flux. Several `sites` count in proportion to their events.
    """
    flux = Flux.from_parameters(skies.flux)
    means = [exposures[i].averaged.mean(flux.at) for i in sites]
    shares = [skies.events[i] for i in sites]
    return flux.vector[:2] * np.average(np.reciprocal(means), weights=shares)
