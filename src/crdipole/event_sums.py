"""Means over the events and over the exposure, of which the methods are built.

They serve one sky or a stack of skies. A stack's results have a leading axis of skies, and each
sky's arithmetic is the same however many are stacked.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from crdipole.coordinates import Array
from crdipole.errors import FitError
from crdipole.events import Events, chunks
from crdipole.exposure import Exposure
from crdipole.flux import basis
from crdipole.probability import chi2_tail

# Rows of some functions t of each event; and a factor that multiplies each event's own weight.
Terms = Callable[[Events], Array]
Factor = Callable[[Events], Array]


@dataclass(frozen=True)
class Moments:
    """T = Σwt/Σw, the covariance of T from the events' own scatter, and (Σw)²/Σw²."""

    mean: Array
    covariance: Array
    effective: Any
    weighted: bool

    def p_value(self, mean: Array | float = 0, covariance: Array | None = None) -> float:
        """The probability of so large a T under isotropy, where t has this mean and covariance.

        Weights may go with the direction, so with them the events' scatter is used instead.
        """
        excess, events = self.mean - mean, for_matrices(self.effective)
        if covariance is None or self.weighted:
            covariance = self.covariance * events + outer(excess, excess)
        return p_value_of(excess, covariance / events)

    chance = p_value  # its name in release 1.0


def p_value_of(excess: Array, covariance: Array) -> Any:
    """The probability that Gaussian noise of this covariance lies at least as far from 0."""
    chi2, dof = np.vecdot(excess, solve(covariance, excess[..., None])[..., 0]), excess.shape[-1]
    if chi2.ndim:
        return np.array([chi2_tail(value, dof) for value in chi2.tolist()])
    return chi2_tail(float(chi2), dof)


def moments(events: Events, terms: Terms, factor: Factor | None = None) -> Moments:
    """The moments of `terms` over the events, summed in double precision."""
    total: Any = 0.0
    squares, first, cross, second = (total,) * 4
    for part in chunks(events):
        t, w = by_sky(terms(part)), weights_of(part, factor)
        if w is None:
            total = squares = total + len(part)
            first = cross = first + t.sum(axis=-1)
        else:
            t = t * w[..., None, :]
            total, squares = total + w.sum(axis=-1), squares + np.vecdot(w, w)
            first, cross = first + t.sum(axis=-1), cross + np.vecdot(t, w[..., None, :])
        second = second + gram(t)
    if not np.all(total > 0):
        raise FitError("None of the events lies where this method looks. Check the exposure.")
    mean = first / for_vectors(total)
    shift = outer(cross - for_vectors(squares / 2) * mean, mean)
    covariance = (second - shift - shift.mT) / for_matrices(total**2)
    return Moments(mean, covariance, total**2 / squares, w is not None)


def weights_of(events: Events, factor: Factor | None) -> Array | None:
    """Each event's whole weight, or None if all are 1."""
    if factor is None:
        return events.weight
    return factor(events) if events.weight is None else factor(events) * events.weight


def by_sky(rows: Array) -> Array:
    """Rows of events in double precision. Those of a stack get the shape (skies, rows, events)."""
    return np.ascontiguousarray(rows.swapaxes(0, -2), dtype=float)


def count_in(index: Array, bins: int, weights: Array | None = None) -> Array:
    """The number of events with each index, or the sum of their weights."""
    skies = index.size // index.shape[-1]
    flat = index if skies == 1 else index + bins * np.arange(skies)[:, None]
    counts = np.bincount(flat.ravel(), None if weights is None else weights.ravel(), skies * bins)
    return counts.reshape(*index.shape[:-1], bins)


def for_vectors(number: Any) -> Any:
    """One number a sky, shaped to multiply a vector a sky."""
    return number if isinstance(number, float) else number[..., None]


def for_matrices(number: Any) -> Any:
    """One number a sky, shaped to multiply a matrix a sky."""
    return number if isinstance(number, float) else number[..., None, None]


def outer(left: Array, right: Array) -> Array:
    """left rightᵀ."""
    return left[..., :, None] * right[..., None, :]


def gram(rows: Array, others: Array | None = None) -> Array:
    """rows @ others.T. For a few long rows, dot products are four times as fast as that."""
    return np.vecdot(rows[..., :, None, :], (rows if others is None else others)[..., None, :, :])


def solve(matrix: Array, vector: Array) -> Array:
    """matrix⁻¹ vector, for a matrix that the events have made."""
    try:
        return np.linalg.solve(matrix, vector)
    except np.linalg.LinAlgError:
        raise FitError("The events are too close together on the sky for a fit.") from None


@lru_cache(maxsize=64)
def isotropic(exposure: Exposure, quadrupole: bool) -> tuple[Array, Array]:
    """⟨f⟩ and the covariance of f for one event of an isotropic sky."""
    vectors, weights = exposure.grid()
    return mean_and_covariance(basis(vectors, quadrupole), weights)


def mean_and_covariance(rows: Array, shares: Array) -> tuple[Array, Array]:
    """The mean and covariance of rows of values, which have these probabilities."""
    mean = rows @ shares
    centred = rows - mean[:, None]
    return mean, (centred * shares) @ centred.T


def from_linear(b: Array, covariance: Array, mean: Array) -> tuple[Array, Array]:
    """p and its covariance, from b = p/(1 + p·⟨f⟩).

    Normalised to the number of events, the rate is ω (1 + b·(f − ⟨f⟩)): linear in b but not in p.
    The divisor is the paper's (c₁ + c₂ a_z)/c₁, or its K₁ with a quadrupole.
    """
    remainder = for_vectors(1 - np.vecdot(b, mean))
    if not np.all(remainder > 1e-3):
        raise FitError(
            "No positive flux of this shape gives these events: they are too few, or too far "
            "from the exposure. Check the site and the zenith range."
        )
    p = b / remainder
    slope = (np.eye(b.shape[-1]) + outer(p, mean)) / for_vectors(remainder)
    return p, slope @ covariance @ slope.mT
