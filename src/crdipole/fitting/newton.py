"""The maximum of a likelihood by Newton's method, for each sky of a stack."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from crdipole.fitting.sums import inverse, outer
from crdipole.sky.coordinates import Array


class Point(NamedTuple):
    """ln L at some p, which is −∞ where the flux is negative at an event, and its derivatives."""

    value: Array
    gradient: Array
    curvature: Array  # minus the Hessian
    scatter: Array  # Σ w² s sᵀ, s being an event's score
    lowest: Array  # the least flux at an event


def maximise(
    log_likelihood: Callable[[Array, Array], Point], start: Array, events: float
) -> tuple[Array, Array]:
    """p at the maximum and its covariance. They are NaN for a sky that has none.

    Args:
        log_likelihood: It takes a p for each of some skies, and their numbers in the stack.
        start: A first guess for each sky. ln L must be 0 at p = 0.
        events: The number of events in a sky.
    """
    best = start * np.nan
    covariance = outer(best, best)
    skies = np.arange(len(start))  # those that are still searched
    p, step, value = np.zeros(start.shape), start, np.zeros(len(start))
    for _ in range(150):
        trial = p + step
        here = log_likelihood(trial, skies)
        eigenvalues, axes = np.linalg.eigh(here.curvature)
        # Where ln L is not concave, the absolute values still point uphill.
        sizes = abs(eigenvalues)
        response = axes / (sizes + 1e-12 * sizes.max(axis=1, keepdims=True))[:, None] @ axes.mT
        newton = np.matvec(response, here.gradient)
        # A step of λ standard errors changes the curvature by a share λ/(√N Φ_min) or so, and
        # lands within λ times that share of the maximum.
        length = np.sqrt(abs(np.vecdot(newton, here.gradient)))
        small = length < np.minimum(0.1, 3e-4 * events**0.5 * here.lowest)
        # ln L of very many counts has lost its last digits.
        uphill = here.value > value - 1e-6 - 1e-14 * events
        arrived = uphill & small & (abs(newton).max(axis=1) < 0.01) & (eigenvalues[:, 0] > 0)
        found = trial + newton, response @ here.scatter @ response
        if np.count_nonzero(arrived) == len(start):
            return found
        best[skies[arrived]], covariance[skies[arrived]] = (each[arrived] for each in found)
        # Halve a step that makes the flux negative at an event, or that leads downhill.
        p, step = np.where(uphill[:, None], [trial, newton], [p, step / 2])
        value = np.where(uphill, here.value, value)
        going = ~arrived & (abs(p).max(axis=1) < 30)
        skies, p, step, value = skies[going], p[going], step[going], value[going]
        if not len(skies):
            break
    return best, covariance


def maximise_on_sphere(
    log_likelihood: Callable[[Array, Array], Point], size: int
) -> tuple[Array, Array]:
    """The same for one sky, among the dipoles of 100%."""
    from scipy.optimize import minimize

    def downhill(towards: Array) -> tuple[float, Array]:
        length = np.linalg.norm(towards)
        axis = towards / length
        (value,), (gradient,), *_ = log_likelihood((1 - 1e-6) * axis[None], np.arange(1))
        return -value, (axis * (axis @ gradient) - gradient) / length

    (start,) = log_likelihood(np.zeros((1, size)), np.arange(1)).gradient
    best = minimize(downhill, start / np.linalg.norm(start), jac=True).x
    p = (1 - 1e-6) * best[None] / np.linalg.norm(best)
    return p, inverse(log_likelihood(p, np.arange(1)).scatter)
