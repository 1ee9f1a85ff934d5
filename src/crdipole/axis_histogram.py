"""The paper's χ² fit to a histogram of cos γ, with γ measured from some axis (section 2)."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.polynomial import legendre

from crdipole.coordinates import Array
from crdipole.errors import FitError
from crdipole.event_sums import Factor, weights_of
from crdipole.events import Events, chunks
from crdipole.exposure import Exposure

FEWEST_IN_A_BIN = 5
_DEGREE = 400  # of ω's Legendre series, whose remainder in a bin is then about 10⁻⁶
_AXES = np.linspace(-90, 90, 721)


@dataclass(frozen=True)
class Histogram:
    """Σw and Σw² in bins of cos γ, and what a flux 1 + p·f(cos γ) would put there.

    The expected share of a bin is `shares + b @ slopes`, where b = p/(1 + p·mean).
    """

    edges: Array
    counts: Array
    variances: Array
    shares: Array
    slopes: Array
    mean: Array

    def expected(self, p: Array) -> Array:
        """N̄_j, normalised to the events."""
        return self.counts.sum() * (self.shares + p / (1 + p @ self.mean) @ self.slopes)

    def chi2(self, p: Array) -> float:
        """Σ (N_j − N̄_j)²/N̄_j, with N̄_j scaled to Σw² in the divisor if there are weights."""
        expected = self.expected(p)
        return float((self.counts - expected) ** 2 / expected @ self._precision())

    def minimum(self) -> tuple[Array, Array, float]:
        """The b with the least χ², its covariance from Δχ² = 1, and that χ²."""
        if len(self.counts) <= len(self.slopes):
            raise FitError(
                "The events fill too few bins for a χ² fit. Use the method likelihood, or more "
                "bins if the field of view is narrow."
            )
        total = self.counts.sum()
        scale, observed = total * self._precision(), self.counts / total
        if self.variances is self.counts:
            return _least_chi2(observed, scale, self.shares, self.slopes)
        # Where weights differ between bins, the total is not the best normalisation. Fit that too.
        slopes = np.vstack([self.slopes, self.shares])
        fitted, covariance, chi2 = _least_chi2(observed, scale, self.shares, slopes)
        b = fitted[:-1] / (1 + fitted[-1])
        slope = np.column_stack([np.eye(len(b)), -b]) / (1 + fitted[-1])
        return b, slope @ covariance @ slope.T, chi2

    def _precision(self) -> Array:
        """Σw/Σw², where an empty bin takes the list's."""
        if self.variances is self.counts:
            return np.ones(len(self.counts))
        overall = np.full(len(self.counts), self.counts.sum() / self.variances.sum())
        return np.divide(self.counts, self.variances, out=overall, where=self.counts > 0)


def along_pole(
    events: Events, exposure: Exposure, factor: Factor | None, bins: int, quadrupole: bool
) -> Histogram:
    """The histogram of sin δ, for a_z and perhaps Q_zz."""
    integrals = _polar_integrals(exposure.averaged, bins)[: 3 if quadrupole else 2]
    return _histogram(events, factor, None, integrals)


def along_axis(
    events: Events, exposure: Exposure, factor: Factor | None, bins: int, axis: Array
) -> Histogram:
    """The histogram of cos γ round a unit vector, for the amplitude of a dipole along it."""
    table = _ring_integrals(exposure.averaged, bins)
    place = (math.asin(max(-1, min(1, axis[2]))) / math.pi + 0.5) * (len(table) - 1)
    row = min(int(place), len(table) - 2)
    integrals = table[row] + (place - row) * (table[row + 1] - table[row])
    return _histogram(events, factor, axis, integrals)


def _histogram(
    events: Events, factor: Factor | None, axis: Array | None, integrals: Array
) -> Histogram:
    bins = integrals.shape[1]
    edges = _edges(bins)
    sums = np.zeros((2, bins))
    for part in chunks(events):
        v, w = part.vectors, weights_of(part, factor)
        cosines = v[2] if axis is None else axis.astype(v.dtype) @ v
        if w is None:
            # For so few bins, counting below each edge is faster than indexing.
            below = [np.count_nonzero(cosines < edge) for edge in edges[1:-1].tolist()]
            cumulative = np.array([0, *below, len(part)])
            sums[0] += cumulative[1:] - cumulative[:-1]
        else:
            index = ((cosines + 1) * (bins / 2)).astype(np.intp).clip(max=bins - 1)
            sums += np.bincount(index, w, bins), np.bincount(index, w * w, bins)

    # A bin that expects few events joins the next, and what is left at the end joins the last.
    effective = len(events) if w is None else sums[0].sum() ** 2 / sums[1].sum()
    starts, held = [0], 0.0
    for number, expected in enumerate((effective * integrals[0]).tolist()):
        held += expected
        if held >= FEWEST_IN_A_BIN:
            starts.append(number + 1)
            held = 0
    starts = starts[:-1] or [0]
    if len(starts) < bins:
        sums, integrals = (np.add.reduceat(a, starts, axis=1) for a in (sums, integrals))
        edges = edges[[*starts, bins]]
    counts, shares, mean = sums[0], integrals[0], integrals[1:].sum(axis=1)
    slopes = integrals[1:] - mean[:, None] * shares
    return Histogram(edges, counts, counts if w is None else sums[1], shares, slopes, mean)


def _least_chi2(
    observed: Array, scale: Array, shares: Array, slopes: Array
) -> tuple[Array, Array, float]:
    """Newton's method on Σ scale (observed − e)²/e, which is convex for e = shares + b @ slopes."""
    expected, scaled = shares, slopes * (scale / shares)
    # The first step is the fit with isotropic variances.
    b, step = np.zeros(len(slopes)), _inverse(scaled @ slopes.T) @ (scaled @ (observed - shares))
    for _ in range(40):
        change = step @ slopes
        while (expected + change).min() <= 0:
            step, change = step / 2, change / 2
        b, expected = b + step, expected + change
        squares = scale * (observed / expected) ** 2
        downhill = slopes @ (squares - scale) / 2
        covariance = _inverse(slopes * (squares / expected) @ slopes.T)
        step = covariance @ downhill
        if (gain := step @ downhill) < 1e-3:
            chi2 = scale @ ((observed - expected) ** 2 / expected) - gain
            return b + step, covariance, max(float(chi2), 0)
    raise FitError("The χ² has no minimum at a positive flux. Use the method likelihood.")


def _inverse(matrix: Array) -> Array:
    if len(matrix) == 1 and matrix[0, 0] > 0:
        return 1 / matrix
    if np.linalg.det(matrix) > 1e-10 * matrix.diagonal().prod():
        return np.linalg.inv(matrix)
    raise FitError("The events fill too few bins for a χ² fit. Use the method likelihood.")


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
