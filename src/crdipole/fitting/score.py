"""What the likelihoods share: from each observatory's terms to a fit and its intervals.

The p-value is the score test's: the slope of ln L at p = 0, over its scatter under isotropy. The
intervals rest on the same slope, and so cannot contradict it.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from crdipole.data.events import Events, chunks
from crdipole.errors import FitError
from crdipole.fitting.estimate import LinearEstimate
from crdipole.fitting.newton import Parts, Terms, maximise
from crdipole.fitting.result import Fit
from crdipole.fitting.sums import (
    chi2_of,
    from_linear,
    gram,
    identity,
    outer,
    p_value_of,
    solve,
    tail_of,
)
from crdipole.sky.coordinates import Array
from crdipole.sky.flux import PARAMETERS

# Beyond this χ² against isotropy, the maximum of the likelihood is Gaussian enough to carry the
# intervals, and isotropy is rejected at any level.
CLEAR_SIGNAL = 60

# That holds only up to this amplitude. Where the flux comes near zero, single events rule ln L.
_REGULAR = 0.6

# Above this |b|, the flux itself changes the scatter of the score noticeably.
_LARGE = 0.3

# Weights may go with the direction, so the score's scatter is then measured from the events. The
# model's scatter counts as this many events beside them, and so prevails in a short list.
_MODEL_EVENTS = 100

NO_MAXIMUM = (
    "With so few events the likelihood has no maximum at a positive flux. The dipole is "
    "estimated from the events' mean direction instead, and limited to 100%. The p-value and "
    "the intervals are not affected."
)


class Site(NamedTuple):
    """One observatory's data, in groups that each keep their own normalisation.

    `events` is the (effective) number in each group, for each sky. `means` and `covariances` are
    those of f for one event of each group, under isotropy.
    """

    parts: Parts
    events: Array
    means: Array
    covariances: Array


def scaled(events: Events) -> Events:
    """With weights scaled by Σw/Σw², so that their own scale cannot decide what a site counts."""
    w = events.weight
    return events if w is None else events.replace(weight=w * (w.sum() / (w @ w)))


def in_parts(events: Events, rows: Callable[[Events], tuple[Array, Array]]) -> Parts:
    """The terms of a list, where `rows` gives f and g. Those of a short list are kept."""

    def terms(part: Events) -> Terms:
        f, g = (a if a.ndim == 3 else a[None] for a in rows(part))
        if part.weight is None:
            return Terms(f, g)
        w = part.weight[None, None]
        return Terms(f, g, w, w * w)

    if len(events) > 2**19:
        return lambda: map(terms, chunks(events))
    kept = list(map(terms, chunks(events)))
    return lambda: kept


def require_measurable(covariance: Array, names: Sequence[str] = PARAMETERS) -> None:
    """Refuse if the errors that an isotropic sky would give are far beyond any real flux."""
    largest = [3 if len(name) == 1 else 10 for name in names[: covariance.shape[-1]]]
    variances = covariance.diagonal(0, -2, -1) / np.square(largest)
    if variances.min() <= 0 or variances.max() > 1:
        name = names[int(abs(variances).argmax()) % len(largest)]
        raise FitError(
            f"These events cannot measure {'d' if len(name) == 1 else 'Q'}_{name} with this method "
            "and field of view: its error would be several times the largest possible value. Fit "
            "fewer parameters, or add events or an observatory."
        )


def fit_sites(sites: Sequence[Site], is_stack: bool) -> Fit:
    """The maximum of the sum of the sites' ln L, for one sky or for a stack."""
    slopes = [_slope_at_zero(site) for site in sites]
    score, scatter = (sum(terms[1:], terms[0]) for terms in zip(*slopes, strict=True))
    mean = _mean_of_f(sites) + 0 * score
    to_b = _score_to_b(sites, score, mean)
    b = np.matvec(to_b, score)

    # Start from the flux whose mean f is the events' own: one Newton step then usually suffices.
    start = b / np.maximum(1 - np.vecdot(b, mean), 0.3)[:, None]
    events = sum(float(site.events[0].sum()) for site in sites)
    p, covariance = maximise([site.parts for site in sites], start, events)
    lost = np.isnan(p[:, 0])
    if lost.any():
        first = (b, to_b @ scatter @ to_b.mT, mean)
        p[lost], covariance[lost] = _without_maximum(*(a[lost] for a in first))

    chi2 = chi2_of(score, scatter)
    clear = (chi2 > CLEAR_SIGNAL) & ~lost
    regular = clear & (np.vecdot(p, p) < _REGULAR**2)
    if (near_zero := clear & ~regular).any():
        to_b[near_zero] = _score_to_b(sites, score, mean, p)[near_zero]
        b = np.matvec(to_b, score)
    linear = LinearEstimate(b, to_b @ scatter @ to_b.mT, mean, np.ones(len(b)))
    if (large := ~regular & (np.vecdot(b, b) > _LARGE**2)).any():
        own = to_b @ _own_scatter(sites, score) @ to_b.mT
        linear.widening[large] = _widening(own[large, :3, :3], linear.covariance[large, :3, :3])
    if regular.any():
        # The map from p to b is that from b to p, with the other sign of the mean.
        fitted = from_linear(p[regular], covariance[regular], -mean[regular])
        linear.b[regular], linear.covariance[regular] = fitted
    if is_stack:
        return Fit(p, covariance, tail_of(chi2, p.shape[1]), linear=linear)
    return Fit(
        p[0],
        covariance[0],
        tail_of(chi2[0], p.shape[1]),
        linear=LinearEstimate(*(a[0] for a in linear)),
        warnings=(NO_MAXIMUM,) * bool(lost[0]),
    )


def _information(site: Site, factor: Array | float = 1) -> Array:
    k = site.means.shape[1]
    return np.vecmat(site.events * factor, site.covariances.reshape(-1, k * k)).reshape(-1, k, k)


def _slope_at_zero(site: Site) -> tuple[Array, Array]:
    """The score Σ w (f − g), and its covariance under isotropy."""
    score, measured = np.zeros(()), None
    for f, g, w, w2 in site.parts():
        if w is None:
            score = score + f.sum(axis=2, dtype=float) - g.sum(axis=2) * (f.shape[2] / g.shape[2])
            continue
        score = score + np.vecdot(f - g, w)
        if w2 is not w:
            measured = gram((f - g) * w2, f - g) + (0 if measured is None else measured)
    if measured is None:
        return score, _information(site)
    share = _MODEL_EVENTS / (_MODEL_EVENTS + site.events.sum())
    return score, share * _information(site) + (1 - share) * measured


def _events(sites: Sequence[Site]) -> Array:
    """The effective number of events in each sky, as a column."""
    return sum((site.events.sum(axis=1, keepdims=True) for site in sites), np.zeros(()))


def _mean_of_f(sites: Sequence[Site]) -> Array:
    return sum(np.vecmat(site.events, site.means) for site in sites) / _events(sites)


def _score_to_b(
    sites: Sequence[Site], score: Array, mean: Array, near: Array | None = None
) -> Array:
    """The matrix that turns the score into an estimate of b = p/(1 + p·⟨f⟩).

    The score has the mean Σ N K p/(1 + p·g), over groups of covariance K and mean g. Where they
    differ in g, that is linear in b only `near` some p, which is by default a first estimate.
    """
    axes = identity(score.shape[1])
    information = sum(map(_information, sites), np.zeros((len(score), *axes.shape)))
    # The small diagonal lets the check below name a parameter with no information at all.
    inverse = solve(information + 1e-12 * _events(sites)[..., None] * axes, axes)
    require_measurable(inverse)
    if len(sites) == len(sites[0].means) == 1:
        return inverse
    p = _physical(np.matvec(inverse, score), mean) if near is None else _physical(near, 0 * mean)
    norm = 1 + np.vecdot(p, mean)[:, None]
    factors = (norm / np.maximum(1 + np.matvec(site.means, p), 0.05) for site in sites)
    return solve(sum(map(_information, sites, factors), 0 * information), axes)


def _own_scatter(sites: Sequence[Site], score: Array) -> Array:
    """The covariance of the score, from the events' scatter about their own mean."""
    own = -outer(score, score) / _events(sites)[..., None]
    for f, g, _, w2 in (terms for site in sites for terms in site.parts()):
        own += gram(f - g if w2 is None else (f - g) * w2, f - g)
    return own


def _widening(own: Array, isotropic: Array) -> Array:
    """By how much the dipole's variance exceeds the isotropic one, in the two worst directions.

    A dipole that points away from the field of view drives the events to its rim, where they
    scatter more.
    """
    whiten = np.linalg.inv(np.linalg.cholesky(isotropic))
    return np.maximum(np.linalg.eigvalsh(whiten @ own @ whiten.mT)[:, 1:].mean(axis=1), 1)


def _physical(b: Array, mean: Array) -> Array:
    """The p that belongs to b, or else the one in its direction whose length is 1."""
    return b / np.maximum(1 - np.vecdot(b, mean), np.sqrt(np.vecdot(b, b)))[:, None]


def _without_maximum(b: Array, covariance: Array, mean: Array) -> tuple[Array, Array]:
    """p and its covariance for a short list whose likelihood has no maximum."""
    p = _physical(b, mean)
    norm = np.maximum(1 + np.vecdot(p, mean), 0.05)[:, None]
    errors = np.sqrt(covariance.diagonal(0, -2, -1))
    if (p_value_of(b - p / norm, covariance) < 1e-6).any() or errors.max(axis=1).min() < 0.03:
        raise FitError(
            "The likelihood did not converge: it has no maximum at a finite, positive flux. The "
            "events lie in too small a part of the field of view. Check the exposure, or fit "
            "fewer parameters."
        )
    slope = (np.eye(b.shape[1]) + outer(p, mean)) * norm[..., None]
    return p, slope @ covariance @ slope.mT
