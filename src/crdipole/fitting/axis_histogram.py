"""The paper's χ² fit to a histogram of cos γ, with γ measured from some axis (eqs. 4 to 7)."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.polynomial import legendre

from crdipole.data.events import Events
from crdipole.detector.exposure import Exposure
from crdipole.fitting.sums import (
    LONG,
    Factor,
    count_in,
    for_vectors,
    outer,
    over_events,
    weights_of,
)
from crdipole.sky.coordinates import Array

FEWEST_IN_A_BIN = 5
_DEGREE = 400  # of ω's Legendre series, whose remainder in a bin is then about 10⁻⁶
_AXES = np.linspace(-90, 90, 721)


@dataclass(frozen=True)
class Histogram:
    """Σw and Σw² in bins of cos γ, and what a flux 1 + p·f(cos γ) would put there.

    The expected share of a bin is `shares + b @ slopes`, where b = p/(1 + p·mean). In a stack of
    skies, each has `bins` bins of its own, followed by empty ones, and there are no `edges`.
    """

    edges: Array
    counts: Array
    variances: Array
    shares: Array
    slopes: Array
    mean: Array
    bins: Array

    def expected(self, p: Array) -> Array:
        """N̄_j of eq. 6 for one sky, normalised to its events."""
        return self.counts.sum() * (self.shares + p / (1 + p @ self.mean) @ self.slopes)

    def chi2(self, p: Array) -> float:
        """Eq. 7 for one sky, Σ (N_j − N̄_j)²/N̄_j. With weights, the divisor is scaled to Σw²."""
        expected = self.expected(p)
        return float((self.counts - expected) ** 2 / expected @ self._precision())

    def minimum(self) -> tuple[Array, Array, Array]:
        """The b with the least χ², its covariance from Δχ² = 1, and that χ².

        They are NaN where the bins are too few, or the χ² has no minimum at a positive flux.
        """
        total, empty = self.counts.sum(axis=-1, keepdims=True), self.shares == 0
        scale, observed = total * ~empty, self.counts / total + empty
        if self.variances is self.counts:
            return _least_chi2(observed, scale, self.shares + empty, self.slopes)
        scale *= self._precision()
        # Where weights differ between bins, the total is not the best normalisation. Fit that too.
        slopes = np.concatenate([self.slopes, self.shares[..., None, :]], axis=-2)
        fitted, covariance, chi2 = _least_chi2(observed, scale, self.shares + empty, slopes)
        norm, axes = 1 + fitted[..., -1:], np.eye(fitted.shape[-1])
        b = fitted[..., :-1] / norm
        slope = (axes[:-1] - outer(b, axes[-1])) / norm[..., None]
        return b, slope @ covariance @ slope.mT, chi2

    def _precision(self) -> Array:
        """Σw/Σw², where an empty bin takes the list's."""
        if self.variances is self.counts:
            return np.ones(self.counts.shape)
        counts, variances = (a.sum(axis=-1, keepdims=True) for a in (self.counts, self.variances))
        overall = np.full(self.counts.shape, counts / variances)
        return np.divide(self.counts, self.variances, out=overall, where=self.counts > 0)


def along_pole(
    events: Events, exposure: Exposure, factor: Factor | None, bins: int, quadrupole: bool
) -> Histogram:
    """The histogram of sin δ, for a_z and perhaps Q_zz (eq. 26)."""
    integrals = _polar_integrals(exposure.averaged, bins)[: 3 if quadrupole else 2]
    return _histogram(events, factor, None, integrals)


def along_axis(
    events: Events, exposure: Exposure, factor: Factor | None, bins: int, axis: Array
) -> Histogram:
    """The histogram of cos γ round a unit vector, for the amplitude of a dipole along it."""
    table = _ring_integrals(exposure.averaged, bins)
    place = (np.arcsin(axis[..., 2] * (1 - 1e-15)) / np.pi + 0.5) * (len(table) - 1)
    row = place.astype(np.intp)
    integrals = table[row] + (place - row)[..., None, None] * (table[row + 1] - table[row])
    return _histogram(events, factor, axis, integrals)


def _histogram(
    events: Events, factor: Factor | None, axis: Array | None, integrals: Array
) -> Histogram:
    bins = integrals.shape[-1]

    def count(part: Events, axis: Array | None = None) -> list[Array]:
        v, w = part.vectors, weights_of(part, factor)
        cosines = v[2] if axis is None else np.vecmat(axis.astype(v.dtype), v.swapaxes(0, -2))
        index = ((cosines + 1) * (bins / 2)).astype(np.uint8)
        if w is None and len(part) > LONG:
            # For so few bins, counting below each edge is four times as fast as indexing.
            below = np.array([0, *(np.count_nonzero(index < i) for i in range(1, bins)), len(part)])
            return [below[1:] - below[:-1]]
        index = np.minimum(index, bins - 1)
        return [count_in(index, bins, w), *([] if w is None else [count_in(index, bins, w * w)])]

    counts, *squares = over_events(events, count, *([] if axis is None else [axis]))
    effective: Any = len(events)
    if squares:
        effective = for_vectors(counts.sum(axis=-1) ** 2 / squares[0].sum(axis=-1))
    expected = (effective * integrals[..., 0, :]).reshape(-1, bins)
    if counts.ndim == 1:
        merge, edges = _merging(_joined(expected[0].tolist()))
        merge, filled = merge[:, : len(edges) - 1], np.array(len(edges) - 1)
    else:
        each = [_merging(_joined(row)) for row in expected.tolist()]
        merge, edges = np.array([matrix for matrix, _ in each]), np.empty(0)
        filled = np.resize([len(own) - 1 for _, own in each], len(counts))
    counts, integrals = np.vecmat(counts, merge), integrals @ merge
    shares, mean = integrals[..., 0, :], integrals[..., 1:, :].sum(axis=-1)
    variances = np.vecmat(squares[0], merge) if squares else counts
    slopes = integrals[..., 1:, :] - outer(mean, shares)
    return Histogram(edges, counts, variances, shares, slopes, mean, filled)


@lru_cache(maxsize=256)
def _merging(numbers: tuple[int, ...]) -> tuple[Array, Array]:
    """The matrix that adds each bin to the one with its new number, and the new edges."""
    starts = np.searchsorted(numbers, np.arange(numbers[-1] + 2))
    return np.eye(len(numbers))[list(numbers)], _edges(len(numbers))[starts]


def _joined(expected: list[float]) -> tuple[int, ...]:
    """Each bin's new number. One that expects few events joins the next, or at the end the last."""
    numbers, full, held = [], 0, 0.0
    for events in expected:
        numbers.append(full)
        held += events
        if held >= FEWEST_IN_A_BIN:
            full, held = full + 1, 0
    last = max(full - 1, 0)
    return tuple([number if number < last else last for number in numbers])


def _least_chi2(
    observed: Array, scale: Array, shares: Array, slopes: Array
) -> tuple[Array, Array, Array]:
    """Newton's method on Σ scale (observed − e)²/e, which is convex for e = shares + b @ slopes."""
    # The first step is the fit with isotropic variances.
    expected, scaled = shares, slopes * (scale / shares)[..., None, :]
    step = np.matvec(_inverse(scaled @ slopes.mT), np.matvec(scaled, observed - shares))
    b: Any = 0
    for _ in range(40):
        change = np.vecmat(step, slopes)
        while np.count_nonzero(expected + change <= 0):
            halved = 1 - (expected + change <= 0).any(axis=-1, keepdims=True) / 2
            step, change = step * halved, change * halved
        b, expected = b + step, expected + change
        squares = scale * (observed / expected) ** 2
        downhill = np.matvec(slopes, squares - scale) / 2
        covariance = _inverse(slopes * (squares / expected)[..., None, :] @ slopes.mT)
        last = np.matvec(covariance, downhill)
        gain = np.vecdot(last, downhill)
        # A sky that has arrived stays where it is, while the others of its stack go on.
        moving = (gain >= 1e-3)[..., None]
        if not np.count_nonzero(moving):
            break
        step = last * moving
    else:
        last, gain = np.where(moving, np.nan, last), np.where(moving[..., 0], np.nan, gain)
    chi2 = np.vecdot(scale, (observed - expected) ** 2 / expected) - gain
    return b + last, covariance, np.maximum(chi2, 0)


def _inverse(matrix: Array) -> Array:
    """NaN where the bins cannot tell the parameters apart."""
    if matrix.shape[-1] == 1:
        return 1 / np.where(matrix > 1e-20, matrix, np.nan)
    with np.errstate(invalid="ignore"):
        good = np.linalg.det(matrix) > 1e-10 * matrix.diagonal(0, -2, -1).prod(axis=-1) + 1e-20
    good = good[..., None, None]
    return np.where(good, np.linalg.inv(np.where(good, matrix, np.eye(matrix.shape[-1]))), np.nan)


@lru_cache(maxsize=64)
def _edges(bins: int) -> Array:
    return (2 * np.arange(bins + 1) - bins) / bins


@lru_cache(maxsize=64)
def _polar_integrals(exposure: Exposure, bins: int) -> Array:
    """The integrals over each bin of ω, ω sin δ and ω (3 sin²δ − 1)/4."""
    vectors, weights = exposure.grid(_edges(bins))
    z = vectors[2]
    return np.array(
        [np.histogram(z, _edges(bins), weights=weights * f)[0] for f in (1, z, (3 * z * z - 1) / 4)]
    )


@lru_cache(maxsize=16)
def _ring_integrals(exposure: Exposure, bins: int) -> Array:
    """The integrals over each bin of ω and ω cos γ, for axes at each declination in `_AXES`.

    By the addition theorem, the exposure per cos γ round an axis at declination δ is
    Σ (l + ½) ⟨P_l⟩ P_l(sin δ) P_l(cos γ), with the means taken over ω.
    """
    z, widths = exposure.rings(order=24)
    weights = widths * exposure.at(np.array([np.sqrt(1 - z * z), 0 * z, z]))
    degree = np.arange(_DEGREE + 1)
    nodes = np.concatenate([z, np.sin(np.radians(_AXES)), _edges(bins)])
    at_z, at_axes, at_edges = np.split(
        legendre.legvander(nodes, _DEGREE + 2), [len(z), len(z) + len(_AXES)]
    )
    series = (degree + 0.5) * (weights @ at_z[:, degree]) / weights.sum()
    # Antiderivatives of P_l and, by parts, of cos γ P_l.
    once, twice = (
        at_edges[:, : _DEGREE + 1 + m] @ legendre.legint(np.diag(series), m) for m in (1, 2)
    )
    over_bins = np.diff([once, _edges(bins)[:, None] * once - twice], axis=1)
    return np.ascontiguousarray((over_bins @ at_axes[:, degree].T).transpose(2, 0, 1))
