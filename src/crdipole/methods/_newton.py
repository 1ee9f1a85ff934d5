"""The maximum of ln L = Σ w [ln(1 + p·f) − ln(1 + p·g)], where g is f's mean under isotropy."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from crdipole.coordinates import Array
from crdipole.errors import FitError
from crdipole.event_sums import gram
from crdipole.events import Events, chunks
from crdipole.flux import PARAMETERS, basis

# An observatory's events, and g for some of them: one column for all, or one an event.
Sample = tuple[Events, Callable[[Events], Array]]


class _Point(NamedTuple):
    value: float
    gradient: Array
    curvature: Array  # minus the Hessian
    scatter: Array  # Σ w² s sᵀ, s being an event's score
    lowest: float  # the least flux at an event


def require_measurable(covariance: Array) -> None:
    """Refuse if the errors that an isotropic sky would give are far beyond any real flux."""
    variances = covariance.diagonal()
    worst = int(abs(variances).argmax())
    if variances.min() <= 0 or variances[worst] > (3 if worst < 3 else 10) ** 2:
        name = f"{'d' if worst < 3 else 'Q'}_{PARAMETERS[worst]}"
        raise FitError(
            f"These events cannot measure {name} with this method and field of view: its error "
            "would be several times the largest possible value. Fit fewer parameters, or add "
            "events or an observatory."
        )


def maximise(samples: Sequence[Sample], start: Array) -> tuple[Array, Array]:
    """p at the maximum and its covariance, by Newton's method; or a `FitError`."""
    size = sum(len(events) for events, _ in samples)
    p, step, value = np.zeros(len(start)), start, 0.0  # ln L is 0 at p = 0
    for _ in range(100):
        # Halve a step that makes the flux negative at an event, or that leads downhill.
        for _ in range(30):
            here = _evaluate(samples, p + step)
            if here is not None and here.value > value - 1e-6:
                break
            step = step / 2
        else:
            break
        p, value = p + step, here.value
        if abs(p).max() > 30:
            break
        eigenvalues, axes = np.linalg.eigh(here.curvature)
        # Where ln L is not concave, the absolute values still point uphill.
        inverse = axes / (abs(eigenvalues) + 1e-12 * abs(eigenvalues).max() + 1e-300) @ axes.T
        step = inverse @ here.gradient
        covariance = inverse @ here.scatter @ inverse
        # A step of λ standard errors changes the curvature by a share λ/(√N Φ_min) or so, and
        # lands within λ times that share of the maximum.
        per_weight = abs(eigenvalues).sum() / (here.scatter.trace() + 1e-300)
        length = math.sqrt(abs(step @ here.gradient * per_weight))
        small = length < min(0.1, 3e-4 * math.sqrt(size) * here.lowest) and abs(step).max() < 0.01
        if small and eigenvalues[0] > 0:
            return p + step, covariance
    raise FitError(
        "The likelihood did not converge: it has no maximum at a finite, positive flux. The events "
        "are too few, or lie in too small a part of the field of view. Check the exposure, or "
        "fit fewer parameters."
    )


def _evaluate(samples: Sequence[Sample], p: Array) -> _Point | None:
    value, lowest = 0.0, 1.0
    gradient, (curvature, scatter) = np.zeros(len(p)), np.zeros((2, len(p), len(p)))
    for events, isotropic_mean in samples:
        for part in chunks(events):
            f, g, w = (
                basis(part.vectors.astype(float), len(p) > 3),
                isotropic_mean(part),
                part.weight,
            )
            flux, norm = p @ f, p @ g + 1
            flux += 1
            lowest = min(lowest, flux.min())
            if not (lowest > 0 and norm.min() > 0):
                return None
            f *= 1 / flux
            g = g / norm
            if w is None and len(norm) == 1:
                # The same sums as below, with g taken out of them.
                n, g, total, squares = len(part), g[:, 0], f.sum(axis=1), gram(f)
                value += np.log(flux, out=flux).sum() - n * math.log(norm[0])
                gradient += total - n * g
                curvature += squares - n * np.outer(g, g)
                shift = np.outer(total - n * g / 2, g)
                scatter += squares - shift - shift.T
            else:
                w = np.ones(len(part)) if w is None else w
                score = (f - g) * w
                value += w @ np.log(flux / norm)
                gradient += score.sum(axis=1)
                cross = gram(score, f + g)
                curvature += (cross + cross.T) / 2
                scatter += gram(score)
    return _Point(value, gradient, curvature, scatter, lowest)
