"""Real orthonormal spherical harmonics Y_lm, for 1 ≤ l ≤ l_max, on the sky grid."""

import numpy as np

from crdipole.analysis.sky_maps import sky_grid as grid
from crdipole.sky.coordinates import Array


class Harmonics:
    """Coefficients are held in one row, in order of `l` and then of `m`.

    Y_lm goes as cos mα for m ≥ 0 and as sin |m|α for m < 0, with no factor (−1)^m. So the first
    three are proportional to y, z and x.
    """

    def __init__(self, lmax: int) -> None:
        self.lmax = lmax
        self.degrees = np.arange(1, lmax + 1)
        self.l = self.degrees.repeat(2 * self.degrees + 1)
        self.m = np.arange(1, len(self.l) + 1) - self.l * (self.l + 1)
        self._rings = self._legendre(np.sin(np.radians(grid.LATITUDES)))
        self._steps = self._waves(np.radians(grid.LONGITUDES))

    def at(self, vectors: Array) -> Array:
        """Y_lm towards unit vectors, one row a harmonic."""
        x, y, z = vectors.astype(float)
        return self._legendre(z) * self._waves(np.arctan2(y, x))[self.m + self.lmax]

    def sums(self, maps: Array) -> Array:
        """Σ map · Y_lm over the cells, for a map or a stack of maps."""
        waves = maps @ self._steps.T
        sums = np.empty((*maps.shape[:-2], len(self.l)))
        for m in range(-self.lmax, self.lmax + 1):
            sums[..., self.m == m] = waves[..., m + self.lmax] @ self._rings[self.m == m].T
        return sums

    def covariance(self, cells: grid.Covariance) -> Array:
        """The covariance of `sums`, from that of the cells."""
        u, v = self.sums(cells.u), self.sums(cells.v)
        matrix = np.vstack([u, v]).T @ -np.vstack([v, u])
        waves = self._steps @ cells.within_rings @ self._steps.T
        for m in range(-self.lmax, self.lmax + 1):
            others = waves[:, m + self.lmax, self.m + self.lmax] * self._rings.T
            matrix[self.m == m] += self._rings[self.m == m] @ others
        return matrix

    def over_m(self, values: Array, axis: int = -1) -> Array:
        """Sums over m, one for each l."""
        return np.add.reduceat(values, self.degrees**2 - 1, axis=axis)

    def _legendre(self, sines: Array) -> Array:
        from scipy.special import sph_legendre_p_all

        table = sph_legendre_p_all(self.lmax, self.lmax, np.arccos(sines.clip(-1, 1)))[0]
        return np.asarray(table[self.l, abs(self.m)] * (-1.0) ** self.m[:, None])

    def _waves(self, ra: Array) -> Array:
        phases = self.degrees[:, None] * ra
        return (
            np.vstack([np.sin(phases[::-1]), np.full(len(ra), 0.5**0.5), np.cos(phases)]) * 2**0.5
        )
