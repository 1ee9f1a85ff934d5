"""Means over the events and over the exposure, of which the methods are built.

They serve one sky or a stack of skies. A stack's results have a leading axis of skies, and each
sky's arithmetic is the same however many are stacked.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

import numpy as np

from crdipole.data.events import CHUNK, Events, chunks
from crdipole.detector.exposure import Exposure
from crdipole.errors import FitError
from crdipole.fitting.probability import chi2_tail
from crdipole.sky.coordinates import Array
from crdipole.sky.flux import basis

# Rows of some functions t of each event; and a factor that multiplies each event's own weight.
Terms = Callable[[Events], Array]
Factor = Callable[[Events], Array]

# Skies with more events than this are summed one by one, even in a stack.
LONG = 4000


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
    return tail_of(chi2_of(excess, covariance), excess.shape[-1])


def chi2_of(excess: Array, covariance: Array) -> Array:
    """excessᵀ covariance⁻¹ excess."""
    return np.vecdot(excess, solve(covariance, excess[..., None])[..., 0])


def tail_of(chi2: Array, dof: int) -> Any:
    """The probability of a χ² at least this large, for each sky."""
    if np.ndim(chi2):
        return np.array([chi2_tail(value, dof) for value in chi2.tolist()])
    return chi2_tail(float(chi2), dof)


def moments(events: Events, terms: Terms, factor: Factor | None = None) -> Moments:
    """The moments of `terms` over the events, summed in double precision."""

    def sums(part: Events) -> tuple[Any, ...]:
        t, w = by_sky(terms(part)), weights_of(part, factor)
        if w is None:
            first = t.sum(axis=-1)
            return first, first, gram(t)
        t = t * w[..., None, :]
        cross = np.vecdot(t, w[..., None, :])
        return t.sum(axis=-1), cross, gram(t), w.sum(axis=-1), np.vecdot(w, w)

    first, cross, second, *weights = over_events(events, sums)
    total, squares = weights or [float(len(events))] * 2
    if weights and not total.min() > 0:
        raise FitError("None of the events lies where this method looks. Check the exposure.")
    mean = first / for_vectors(total)
    shift = outer(cross - for_vectors(squares / 2) * mean, mean)
    covariance = (second - shift - shift.mT) / for_matrices(total**2)
    return Moments(mean, covariance, total**2 / squares, bool(weights))


def over_events(events: Events, sums: Callable[..., Sequence[Array]], *own: Array) -> Sequence[Any]:
    """Some sums over the events, taken in parts that fit in the processor's cache.

    `sums` takes a part, and then the arrays `own`, of which each sky of a stack has its own row.
    """
    if events._is_stack and len(events) > LONG:
        each = (
            over_events(sky, sums, *rows) for sky, *rows in zip(skies_of(events), *own, strict=True)
        )
        return [np.array(of_each_sky) for of_each_sky in zip(*each, strict=True)]
    if len(events) <= CHUNK:
        return sums(events, *own)
    parts = (sums(part, *own) for part in chunks(events))
    return [sum(of_each_part) for of_each_part in zip(*parts, strict=True)]


def skies_of(stack: Events) -> Iterator[Events]:
    """The skies of a stack, one by one."""
    columns = {"vectors": stack.vectors.swapaxes(0, 1), **stack._columns()}
    for values in zip(*columns.values(), strict=True):
        yield Events._from_vectors(**dict(zip(columns, values, strict=True)))


def weights_of(events: Events, factor: Factor | None) -> Array | None:
    """Each event's whole weight, or None if all are 1."""
    if factor is None:
        return events.weight
    return factor(events) if events.weight is None else factor(events) * events.weight


def by_sky(rows: Array) -> Array:
    """Rows of events in double precision. Those of a stack get the shape (skies, rows, events)."""
    return np.ascontiguousarray(rows.swapaxes(0, -2), dtype=float)


def count_in(index: Array, bins: int, weights: Array | None = None) -> Array:
    """The number of events with each index, or the sum of their weights.

    The skies of a stack may share one row of indices, as maps of one layout do.
    """
    values = index if weights is None else weights
    if values.ndim == 1:
        return np.bincount(index, weights, bins)
    skies = len(values)
    flat = index + bins * np.arange(skies)[:, None]
    counts = np.bincount(flat.ravel(), None if weights is None else weights.ravel(), skies * bins)
    return counts.reshape(skies, bins)


def for_vectors(number: Any) -> Any:
    """One number a sky, shaped to multiply a vector a sky."""
    return number if isinstance(number, float) else number[..., None]


def for_matrices(number: Any) -> Any:
    """One number a sky, shaped to multiply a matrix a sky."""
    return number if isinstance(number, float) else number[..., None, None]


@cache
def identity(size: int) -> Array:
    """The unit matrix."""
    return np.eye(size)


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
    if not remainder.min() > 1e-3:
        raise FitError(
            "No positive flux of this shape gives these events: they are too few, or too far "
            "from the exposure. Check the site and the zenith range."
        )
    p = b / remainder
    slope = (identity(b.shape[-1]) + outer(p, mean)) / for_vectors(remainder)
    return p, slope @ covariance @ slope.mT
