"""The true dipole, as far as a method that is blind to z can know it."""

from collections.abc import Sequence

import numpy as np

from crdipole.detector.efficiency import Efficiency
from crdipole.detector.exposure import Exposure
from crdipole.sky.coordinates import Array, to_equatorial
from crdipole.sky.flux import Flux
from crdipole.study.settings import Skies, TrueEfficiency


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


def _mean_flux(flux: Flux, exposure: Exposure, flaw: TrueEfficiency | None) -> float:
    """Over the true acceptance and a whole sidereal day."""
    if flaw is None:
        return float(exposure.mean(flux.at))
    # A flat array accepts equal steps of sin²θ and of azimuth alike.
    steps = (np.arange(128) + 0.5) / 128
    low, high = np.sin(np.radians([exposure.min_zenith, exposure.max_zenith])) ** 2
    sine, turn = (a.ravel() for a in np.meshgrid(np.sqrt(low + (high - low) * steps), steps[::4]))
    phi = 2 * np.pi * turn
    local = np.array([sine * np.cos(phi), sine * np.sin(phi), np.sqrt(1 - sine**2)])
    weights = Efficiency(**vars(flaw)).at(local, exposure.max_zenith)
    assert exposure.latitude is not None
    hours = (to_equatorial(local, np.array([t]), exposure.latitude) for t in (0.0, 120.0, 240.0))
    return float(np.average(np.mean([flux.at(n) for n in hours], axis=0), weights=weights))
