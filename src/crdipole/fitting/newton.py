"""The maximum of ln L = Σ w [ln(1 + p·f) − ln(1 + p·g)], where g is f's mean under isotropy.

All arrays here have a leading axis of skies.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from crdipole.fitting.sums import LONG, gram, outer
from crdipole.sky.coordinates import Array


class Terms(NamedTuple):
    """Some events or pixels. f and g have the shape (skies, parameters, events).

    g has a single column if it is the same for all. The weights w and their squares have the shape
    (skies, 1, events), and are None for plain events. A pixel's are its sums, and so a count of
    1,000 has w = w² = 1,000.
    """

    f: Array
    g: Array
    w: Array | None = None
    w2: Array | None = None


# Gives an observatory's terms in parts, so that a long list is never in memory twice.
Parts = Callable[[], Iterable[Terms]]


class _Point(NamedTuple):
    value: Array
    gradient: Array
    curvature: Array  # minus the Hessian
    scatter: Array  # Σ w² s sᵀ, s being an event's score
    lowest: Array  # the least flux at an event


def maximise(sites: Sequence[Parts], start: Array, events: float) -> tuple[Array, Array]:
    """p at the maximum and its covariance, by Newton's method. They are NaN if there is none."""
    best, covariance = np.full(start.shape, np.nan), np.full((*start.shape, start.shape[1]), np.nan)
    skies = np.arange(len(start))  # those that are still searched
    p, step, value = 0 * start, start, np.zeros(len(start))  # ln L is 0 at p = 0
    for _ in range(150):
        trial = p + step
        here = _evaluate(sites, trial, skies)
        eigenvalues, axes = np.linalg.eigh(here.curvature)
        # Where ln L is not concave, the absolute values still point uphill.
        sizes = abs(eigenvalues)
        inverse = axes / (sizes + 1e-12 * sizes.max(axis=1, keepdims=True))[:, None] @ axes.mT
        newton = np.matvec(inverse, here.gradient)
        # A step of λ standard errors changes the curvature by a share λ/(√N Φ_min) or so, and
        # lands within λ times that share of the maximum.
        length = np.sqrt(abs(np.vecdot(newton, here.gradient)))
        small = length < np.minimum(0.1, 3e-4 * events**0.5 * here.lowest)
        # ln L of very many counts has lost its last digits.
        uphill = here.value > value - 1e-6 - 1e-14 * events
        arrived = uphill & small & (abs(newton).max(axis=1) < 0.01) & (eigenvalues[:, 0] > 0)
        best[skies[arrived]] = (trial + newton)[arrived]
        covariance[skies[arrived]] = (inverse @ here.scatter @ inverse)[arrived]
        if arrived.all():
            break
        # Halve a step that makes the flux negative at an event, or that leads downhill.
        p, step = np.where(uphill[:, None], [trial, newton], [p, step / 2])
        value = np.where(uphill, here.value, value)
        going = ~arrived & (abs(p).max(axis=1) < 30)
        skies, p, step, value = skies[going], p[going], step[going], value[going]
        if not len(skies):
            break
    return best, covariance


def _evaluate(sites: Sequence[Parts], p: Array, skies: Array) -> _Point:
    """Long lists are taken sky by sky, so that each stays in the processor's cache."""
    if len(skies) > 1 and next(iter(sites[0]())).f.shape[2] > LONG:
        each = (_at(sites, p[i : i + 1], slice(sky, sky + 1)) for i, sky in enumerate(skies))
        return _Point(*map(np.concatenate, zip(*each, strict=True)))
    return _at(sites, p, skies if len(skies) > 1 else slice(skies[0], skies[0] + 1))


def _at(sites: Sequence[Parts], p: Array, skies: Array | slice) -> _Point:
    """ln L is −∞ where the flux is negative at an event."""
    value, lowest, gradient = np.zeros(len(p)), np.ones(len(p)), np.zeros(p.shape)
    curvature, scatter = np.zeros((2, *p.shape, p.shape[1]))
    for f, g, w, w2 in (terms for parts in sites for terms in parts()):
        f, g = f[skies].astype(float, order="C"), g[skies] if len(g) > 1 else g
        flux, norm = np.vecmat(p, f), np.vecmat(p, g) + 1
        flux += 1
        lowest = np.minimum(lowest, flux.min(axis=1))
        if not (lowest.min() > 1e-9 and norm.min() > 1e-9):
            barred = np.minimum(lowest, norm.min(axis=1)) <= 1e-9
            value[barred], flux[barred], norm[barred] = -np.inf, 1, 1
        logs, log_norm = np.log(flux), np.log(norm)
        f *= np.reciprocal(flux, out=flux)[:, None]
        g = g / norm[:, None]
        if w is None and norm.shape[1] == 1:
            # The same sums as below, with g taken out of them, in half the time.
            n, g, total, squares = f.shape[2], g[..., 0], f.sum(axis=2), gram(f)
            value += logs.sum(axis=1) - n * log_norm[:, 0]
            gradient += total - n * g
            curvature += squares - n * outer(g, g)
            shift = outer(total - n / 2 * g, g)
            scatter += squares - shift - shift.mT
            continue
        score, logs = f - g, logs - log_norm
        weighted = score if w is None else score * w[skies]
        value += (logs if w is None else logs * w[skies, 0]).sum(axis=1)
        gradient += weighted.sum(axis=2)
        cross = gram(weighted, f + g)
        curvature += (cross + cross.mT) / 2
        scatter += gram(weighted if w2 is w or w2 is None else score * w2[skies], score)
    return _Point(value, gradient, curvature, scatter, lowest)
