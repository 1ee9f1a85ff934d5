"""The higher multipoles of a partly seen sky, and how much of them leaks into its fitted dipole.

Let s be the data's sums of Y_lm less those of the fitted dipole. As in the power spectrum, it has
the mean K a and the covariance V. No partial sky determines all of a, and a cut at some l only
moves the leak. So the a_lm with l ≥ 2 are taken as Gaussian, with C_l = P (l − 1)^−n. Each result
is a mean over a grid of n and P, in which a pair counts by its likelihood.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, reduce
from operator import add
from typing import NamedTuple

import numpy as np

from crdipole.analysis.sky_maps import sky_grid as grid
from crdipole.analysis.sky_maps.background import background
from crdipole.analysis.sky_maps.grid_harmonics import GridHarmonics
from crdipole.checks.acceptance import near_pole
from crdipole.data.precession import to_j2000
from crdipole.detector.exposure import Exposure
from crdipole.errors import FitError
from crdipole.fitting.expectation import Expectation, isotropic
from crdipole.fitting.probability import RARE, chi2_tail
from crdipole.fitting.result import Fit
from crdipole.fitting.sums import p_value_of
from crdipole.sky.coordinates import Array

# The data are summed up to the first l. Multipoles up to the second more can leak into those sums.
MEASURED_L, _FURTHER_L = 10, 10
_SLOPES = (0, 1, 2, 3, 4, 6)
# P, in units of the power that lifts the best seen pattern to the level of the noise.
_POWERS = 10 ** np.arange(-2.2, 11, 0.2)
# From a pole, the patterns that leak most are almost invisible. Seeing no power then says little,
# so the grid starts at a power that would just be seen.
_LEAST_POWER_AT_A_POLE = 3
# A steady flaw of the acceptance looks like power with m = 0 alone, which cannot leak into d_⊥.
# A flat spectrum of that kind is tried too. Its prior weight is small, so it needs clear evidence.
_AXIAL_WEIGHT = 0.02
_FREE_POWERS = np.geomspace(1e-18, 4 * np.pi, 500)  # no positive flux has a larger C_l
_DRAWS = 1000


def sees_as_from_a_pole(exposure: Exposure) -> bool:
    """By the site's latitude. A map or a table may have none, and then its ⟨sin δ⟩ decides."""
    if exposure.latitude is not None:
        return near_pole(exposure)
    # Within 60° of the zenith, that mean is 0.78 at a pole, and 0.68 at Yakutsk.
    return bool(abs(isotropic(exposure, False)[0][2]) > 0.72)


class _Family(NamedTuple):
    """The spectra of one shape, in axes that make the data's covariance diagonal for every P."""

    variances: Array  # of each a_lm, at P = 1
    axes: Array
    precision: Array  # the inverse variance along each axis, with a row for each P
    prior: float

    def log_likelihood(self, y: Array) -> Array:
        """ln L of each P over a pure dipole's, with the prior, for y or for each of its rows."""
        gain = (y @ self.axes) ** 2 @ (1 - self.precision).T
        return (gain + np.log(self.precision).sum(axis=1)) / 2 + np.log(self.prior)


class HigherMultipoles:
    """What the data know of the a_lm with l ≥ 2.

    Args:
        expected: The expectation of each observatory.
        pure: The likelihood's fit of a dipole alone, against those expectations.
        spectral_index: That with which the dipole of the Earth's orbit was taken off, or None.
        lmax: The highest multipole of the data's sums.
    """

    def __init__(
        self,
        expected: Sequence[Expectation],
        pure: Fit,
        spectral_index: float | None,
        lmax: int = MEASURED_L,
    ) -> None:
        sites, harmonics = [each.seen for each in expected], GridHarmonics(lmax + _FURTHER_L)
        dipole, turn = np.nan_to_num(pure.dipole), to_j2000([seen.data for seen in sites])
        dipole *= 0.8 / max(float(np.linalg.norm(dipole)), 0.8)  # to keep the flux above zero

        def with_orbit(velocity: Array | None) -> Array:
            is_off = spectral_index is not None and velocity is not None
            return dipole + (spectral_index + 2) * velocity if is_off else dipole  # type: ignore[operator]

        sky = reduce(add, (background([each], with_orbit(each.seen.velocity)) for each in expected))
        # With each event weighted by 1/Φ, the rows of l = 1 are the likelihood's own score.
        weight, rows = 1 / (1 + np.tensordot(dipole @ turn, grid.CENTRES, 1)), lmax * (lmax + 2)
        s = harmonics.sums(weight * (sky.counts - sky.expected))[:rows]
        v = k = harmonics.covariance(sky.response.weighted(weight))[:rows]
        if sky.covariance is not sky.response:
            v = GridHarmonics(lmax).covariance(sky.covariance.weighted(weight))
        k = k * (window := harmonics.window(sites))
        self._blur = 1 - window[(harmonics.l == 2) & (harmonics.m == 1)]

        # y is the part of s that no dipole can explain, scaled to a unit covariance.
        variances, axes = np.linalg.eigh(v[:, :rows])
        kept = variances > 1e-6 * variances[-1]
        whiten = (axes[:, kept] / np.sqrt(variances[kept])).T
        xyz = [2, 0, 1] if "z" in pure.names else [2, 0]  # the first Y_lm go as y, z and x
        if len(whiten) <= len(xyz):
            raise FitError("These data are too coarse to tell a dipole from any other pattern.")
        to_y = np.linalg.svd(whiten @ k[:, xyz])[0][:, len(xyz) :].T @ whiten
        self._y, self._response, self._l = to_y @ s, to_y @ k[:, 3:], harmonics.l[3:]
        # The change of the pure fit for a unit of each a_lm. Y_10 is z √(3/4π).
        leak = np.linalg.solve(k[np.ix_(xyz, xyz)], k[xyz, 3:]) * np.sqrt(3 / (4 * np.pi))
        self._pure, self._leak = pure, turn[: len(xyz), : len(xyz)] @ leak
        is_polar = all(sees_as_from_a_pole(seen.exposure) for seen in sites)
        self._powers = _POWERS[_LEAST_POWER_AT_A_POLE * is_polar <= _POWERS]
        self._families = [self._family((self._l - 1.0) ** -slope) for slope in _SLOPES]
        if "z" in pure.names:
            self._families.append(self._family(1.0 * (harmonics.m[3:] == 0), _AXIAL_WEIGHT))

    def _family(self, shape: Array, prior: float = 1) -> _Family:
        signal, axes = np.linalg.eigh(self._response * shape @ self._response.T)
        precision = 1 / (1 + np.outer(self._powers, signal.clip(min=0) / signal[-1]))
        return _Family(shape / signal[-1], axes, precision, prior)

    @cached_property
    def _weights(self) -> Array:
        """The share of each pair, with a row for each family and a column for each P."""
        ln_l = np.array([family.log_likelihood(self._y) for family in self._families])
        weights = np.exp(ln_l - ln_l.max())
        return weights / weights.sum()

    @cached_property
    def p_value(self) -> float:
        """The share of pure dipoles, among fixed draws, in which some pair gains as much ln L."""
        draws = np.random.default_rng(0).standard_normal((_DRAWS - 1, len(self._y)))
        skies = np.vstack([self._y, draws])
        gains = np.max([family.log_likelihood(skies).max(axis=1) for family in self._families], 0)
        return float(np.mean(gains >= gains[0]))

    @cached_property
    def whole_sky_dipole(self) -> Fit:
        """The pure fit less the expected leak, with the leak's covariance added to its own."""
        means, covariances, powers = [], [], self._powers[:, None, None]
        for variances, axes, precision, _ in self._families:
            # The covariance of the leak with y is P times this; given y, the leak is Gaussian.
            with_y = self._leak * variances @ self._response.T @ axes
            gain = powers * with_y * precision[:, None]
            means.append(gain @ (self._y @ axes))
            covariances.append(powers * (self._leak * variances @ self._leak.T - gain @ with_y.T))
        weights = self._weights.ravel()
        leak = weights @ np.vstack(means)
        apart = np.vstack(means) - leak
        unknown = np.tensordot(weights, np.vstack(covariances), 1) + apart.T * weights @ apart
        # K takes coarse bins for a plain blur, so the leak is uncertain by the share they blur.
        unknown += self._blur**2 * (leak @ leak) * np.eye(len(leak))

        pure, linear = self._pure, self._pure.linear
        dipole, covariance = pure.parameters - leak, pure.covariance + unknown
        if linear:  # the intervals rest on b = d/(1 + d·⟨n⟩), which moves with d
            b, scatter, mean, _ = linear
            slope = max(1 - b @ mean, 0.3) * (np.eye(len(b)) - np.outer(b, mean))
            linear = linear._replace(
                b=b - slope @ leak, covariance=scatter + slope @ unknown @ slope.T
            )
        p_value = float(p_value_of(*(linear[:2] if linear else (dipole, covariance))))
        own = {"parameters": dipole, "covariance": covariance, "p_value": p_value}
        return replace(pure, **own, linear=linear, goodness=None, warnings=())

    def own_powers(self, lmax: int, shares: Array) -> list[tuple[Array, float]]:
        """For each l from 2: quantiles of this sky's own C_l, and the p-value that it is zero.

        Each l in turn gets a free power, since a power law would set limits far below what the data
        can see. The others follow the best pair. In a second round they have the power that the
        first found, if that is more, so that one strong multipole does not lift its neighbours.
        """
        family, power = divmod(self._weights[: len(_SLOPES)].argmax(), len(self._powers))
        variances = self._powers[power] * self._families[family].variances
        for _ in range(2):
            scaled, found = self._response * np.sqrt(variances), []
            root = np.linalg.cholesky(np.eye(len(scaled)) + scaled @ scaled.T)
            y, scaled = np.linalg.solve(root, self._y), np.linalg.solve(root, scaled)
            for own in (self._l == degree for degree in range(2, lmax + 1)):
                drawn, p_value = _free_power(y, scaled[:, own], variances[own][0])
                found.append((np.quantile(drawn, shares), p_value))
                variances[own] = max(variances[own][0], np.median(drawn) * (p_value < RARE))
        return found


def _free_power(y: Array, patterns: Array, prior: float) -> tuple[Array, float]:
    """Draws of one multipole's C_l, for a prior that is flat in √C_l; and the p-value of none.

    y has a unit covariance, to which that multipole adds these `patterns` if its power is `prior`.
    """
    # The multipole gives the share μ of the variance along each axis. Without it, z has a unit
    # variance; with it, z has the mean a √information.
    axes, sizes, _ = np.linalg.svd(patterns, full_matrices=False)
    mu = (sizes**2).clip(1e-100, 1 - 1e-12)
    z, unseen = y @ axes / np.sqrt(1 - mu), (0, patterns.shape[1] - len(mu))
    # Σ μ z² is the likelihood ratio, which is taken as one scaled χ² (Satterthwaite, 1946).
    dof = round(mu.sum() ** 2 / (mu @ mu))
    p_value = chi2_tail(float(mu @ z**2 * dof / mu.sum()), dof)

    z, information = np.pad(z, unseen), np.pad(mu / (1 - mu) / prior, unseen)
    spread = 1 + np.outer(_FREE_POWERS, information)
    ln_p = (np.log(_FREE_POWERS) - (z**2 / spread + np.log(spread)).sum(axis=1)) / 2
    weights, rng = np.exp(ln_p - ln_p.max()), np.random.default_rng(0)
    drawn = rng.choice(len(weights), 4 * _DRAWS, p=weights / weights.sum())
    left = (_FREE_POWERS[:, None] / spread)[drawn]  # the variance of each a, given z
    a = left * np.sqrt(information) * z + np.sqrt(left) * rng.standard_normal(left.shape)
    return (a * a).mean(axis=1), p_value
