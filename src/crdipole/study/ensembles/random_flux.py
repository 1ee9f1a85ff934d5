"""A flux with random higher multipoles, and the counts that it gives in maps."""

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np

from crdipole.analysis.sky_maps.spherical_harmonics import Harmonics
from crdipole.detector import pixels
from crdipole.detector.efficiency import Efficiency
from crdipole.detector.exposure import Exposure
from crdipole.detector.pixels import DEFAULT_AZIMUTH
from crdipole.errors import InputError
from crdipole.sky import healpix
from crdipole.sky.coordinates import Array, unit_vector
from crdipole.sky.flux import Flux

HIGHEST_L = 64
_STEPS = 2048  # of a table in declination, which is then good to 10⁻⁴ of a multipole at l = 20
_DEC = np.linspace(-90, 90, _STEPS + 1)
_FINE = 64  # the least nside of the pixels within which the flux is taken as linear


class RandomFlux(Flux):
    """A flux plus Σ a_lm Y_lm from l = 2, with each a_lm Gaussian and of the variance C_l.

    The whole is held as Φ = 1 + Re Σ c_m(δ) exp(imα), for m ≥ 0. `parameters` are the given flux's.
    """

    def __init__(self, flux: Flux, spectrum: Sequence[float], rng: np.random.Generator) -> None:
        harmonics = self.harmonics = Harmonics(len(spectrum) + 1)
        self.a = np.sqrt([0, *spectrum])[harmonics.l - 1] * rng.normal(size=len(harmonics.l))
        nodes = unit_vector(*(grid.ravel() for grid in np.mgrid[0:360:72, -60:90:30]))
        self.a[:8] += np.linalg.lstsq(Harmonics(2).at(nodes).T, flux.at(nodes) - 1)[0]
        self._table = self._tabulated(self.a)
        on_grid = 512 * np.fft.ifft(self._table[:, ::8], 512, axis=0).real
        if on_grid.min() < -1:
            raise InputError(
                f"The flux would be negative in part of the sky, down to {1 + on_grid.min():.3g} "
                "times its mean. Lower the C_l, or the dipole and the quadrupole."
            )
        # No direction is over 0.5° from the grid, which bounds the flux (Bernstein's inequality).
        most = 1 + abs(on_grid).max() / math.cos(math.radians(0.5 * harmonics.lmax))
        vars(self).update(parameters=flux.parameters, maximum=float(most))

    def at(self, vectors: Array) -> Array:
        """Φ towards equatorial unit vectors."""
        return sum((wave.real for wave in _waves(self._table, vectors)), np.ones(()))

    def expected_counts(
        self, exposure: Exposure, efficiency: Efficiency | None, nside: int, bins: int | None
    ) -> Array:
        """The share of the events in each pixel of an equatorial map, or in `bins` local maps."""
        areas, centroids, pixel, live = _cells(exposure, efficiency, nside, bins)
        # The mean over a pixel is a little less than the value at its centre.
        blur = np.pi / (3 * max(nside, _FINE) ** 2) / 24 * self.harmonics.l * (self.harmonics.l + 1)
        waves, size = _waves(self._tabulated(self.a * np.exp(-blur)), centroids), 12 * nside**2
        if bins is None:
            shares = np.bincount(pixel, areas * (1 + sum(wave.real for wave in waves)), size)
        else:  # as the sky turns by the angle t, each wave gains the factor exp(imt)
            sums = np.zeros((self.harmonics.lmax + 1, size), complex)
            for m, wave in enumerate(waves):
                np.add.at(sums[m], pixel, areas * (wave + (m == 0)))
            shares = (live[:, : len(sums)] @ sums).real
        return shares.clip(min=0) / shares.clip(min=0).sum()

    def _tabulated(self, a: Array) -> Array:
        """c_m(δ), with a row for each m."""
        m, legendre = self.harmonics.m, _legendre(self.harmonics.lmax)
        cosines, sines = (
            np.array([a[m == k] @ legendre[m == k] for k in sign * np.arange(m.max() + 1)])
            for sign in (1, -1)
        )
        return np.vstack([cosines[0], 2**0.5 * (cosines - 1j * sines)[1:]])


def _waves(table: Array, vectors: Array) -> Iterator[Array]:
    """c_m(δ) exp(imα) for each m in turn, towards vectors of any length."""
    x, y, z = vectors.astype(float)
    place = (np.arctan2(z, np.hypot(x, y)) / np.pi + 0.5) * _STEPS
    step = place.astype(int).clip(max=_STEPS - 1)
    beyond, turn, phase = place - step, np.exp(1j * np.arctan2(y, x)), np.ones(len(x), complex)
    for row in table:
        yield (row[step] + beyond * np.diff(row)[step]) * phase
        phase *= turn


@lru_cache(maxsize=1)
def _legendre(lmax: int) -> Array:
    return Harmonics(lmax).legendre(np.sin(np.radians(_DEC)))


@lru_cache(maxsize=4)
def _cells(
    exposure: Exposure, efficiency: Efficiency | None, nside: int, bins: int | None
) -> tuple[Array, Array, Array, Array]:
    """Each fine pixel in view: its exposure, its centroid, and the map's pixel that holds it.

    The fourth item is the mean of L(t) exp(imt) in each bin of time, for local maps.
    """
    pixels.expected_counts(exposure, Flux(), efficiency, nside, bins)  # refuses impossible maps
    fine, live = max(int(nside), _FINE), np.zeros(0)
    if bins is None:
        true = pixels.with_efficiency(exposure, efficiency) if efficiency else exposure
        rows = pixels.pixel_integrals(true, fine, "equatorial", None)
    else:
        rows = pixels.local_integrals(exposure, fine, DEFAULT_AZIMUTH, 1, efficiency)
        steps = bins * math.ceil(28_800 / bins)
        t = (np.arange(steps) + 0.5) * 360 / steps + (exposure.longitude or 0)
        live = np.exp(1j * np.outer(np.radians(t), np.arange(HIGHEST_L + 1)))
        live *= exposure.uptime(t)[:, None] if exposure.uptime else 1
        live = live.reshape(bins, -1, HIGHEST_L + 1).mean(axis=1)
    seen = np.flatnonzero(rows[0] > 0)
    pixel = healpix.pixel_of(healpix.vectors_in(seen, fine, "ring"), nside)
    return rows[0, seen], rows[1:4, seen], pixel, live
