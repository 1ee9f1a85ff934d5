"""Means over the events and over the exposure, of which the methods are built."""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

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


class Moments(NamedTuple):
    """T = Σwt/Σw, the covariance of T from the events' own scatter, and (Σw)²/Σw²."""

    mean: Array
    covariance: Array
    effective: float
    weighted: bool

    def p_value(self, mean: Array | float = 0, covariance: Array | None = None) -> float:
        """The probability of so large a T under isotropy, where t has this mean and covariance.

        Weights may go with the direction, so with them the events' scatter is used instead.
        """
        excess = self.mean - mean
        if covariance is None or self.weighted:
            covariance = self.covariance * self.effective + np.outer(excess, excess)
        return p_value_of(excess, covariance / self.effective)

    chance = p_value  # its name in release 1.0


def p_value_of(excess: Array, covariance: Array) -> float:
    """The probability that Gaussian noise of this covariance lies at least as far from 0."""
    return chi2_tail(float(excess @ solve(covariance, excess)), len(excess))


def moments(events: Events, terms: Terms, factor: Factor | None = None) -> Moments:
    """The moments of `terms` over the events, summed in double precision."""
    total, squares, first, cross, second = 0.0, 0.0, np.zeros(()), np.zeros(()), np.zeros(())
    for part in chunks(events):
        t, w = terms(part).astype(float, copy=False), weights_of(part, factor)
        if w is None:
            total, squares = total + len(part), squares + len(part)
            first = cross = first + t.sum(axis=1)
        else:
            t = t * w
            total, squares = total + w.sum(), squares + w @ w
            first, cross = first + t.sum(axis=1), cross + t @ w
        second = second + gram(t)
    if not total > 0:
        raise FitError("None of the events lies where this method looks. Check the exposure.")
    mean = first / total
    shift = np.outer(cross - squares * mean / 2, mean)
    return Moments(mean, (second - shift - shift.T) / total**2, total**2 / squares, w is not None)


def weights_of(events: Events, factor: Factor | None) -> Array | None:
    """Each event's whole weight, or None if all are 1."""
    if factor is None:
        return events.weight
    return factor(events) if events.weight is None else factor(events) * events.weight


def gram(rows: Array, others: Array | None = None) -> Array:
    """rows @ others.T. For a few long rows, dot products are four times as fast as that."""
    return np.vecdot(rows[:, None], rows if others is None else others)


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
    f = basis(vectors, quadrupole)
    mean = f @ weights
    f = f - mean[:, None]
    return mean, (f * weights) @ f.T


def from_linear(b: Array, covariance: Array, mean: Array) -> tuple[Array, Array]:
    """p and its covariance, from b = p/(1 + p·⟨f⟩).

    Normalised to the number of events, the rate is ω (1 + b·(f − ⟨f⟩)): linear in b but not in p.
    The divisor is the paper's (c₁ + c₂ a_z)/c₁, or its K₁ with a quadrupole.
    """
    remainder = 1 - b @ mean
    if not remainder > 1e-3:
        raise FitError(
            "No positive flux of this shape gives these events: they are too few, or too far "
            "from the exposure. Check the site and the zenith range."
        )
    p = b / remainder
    slope = (np.eye(len(b)) + p[:, None] * mean) / remainder
    return p, slope @ covariance @ slope.T
