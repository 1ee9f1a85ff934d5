"""The score, which is the slope of ln L at p = 0, and the p-value and intervals that rest on it.

The p-value holds the score against its scatter under isotropy. The intervals rest on the same
slope, and so cannot contradict it.
"""

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from crdipole.data.stack import Stack
from crdipole.errors import FitError
from crdipole.fitting.estimate import LinearEstimate
from crdipole.fitting.expectation import Groups
from crdipole.fitting.sums import (
    chi2_of,
    from_linear,
    gram,
    identity,
    inverse,
    outer,
    p_value_of,
    totals,
)
from crdipole.sky.coordinates import Array
from crdipole.sky.flux import parameter_names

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


class Terms(NamedTuple):
    """Some events or pixels. f and its isotropic mean g have the shape (skies, parameters, points).

    g has a single column if it is the same for all. The weights w and their squares have the shape
    (skies, 1, points), and are None for plain events. A pixel's are its sums, and so a count of
    1,000 has w = w² = 1,000.
    """

    f: Array
    g: Array
    w: Array | None = None
    w2: Array | None = None


class Site(NamedTuple):
    """One observatory's terms, its groups of events, and whether those have weights."""

    terms: Stack[Terms]
    groups: Groups
    is_weighted: bool


class Score:
    """Σ w (f − g) over some observatories, and what follows from it alone.

    Attributes:
        events: The effective number of events in a sky.
        mean: ⟨f⟩, over all the groups.
        chi2: That of the score against isotropy.
        first_guess: The flux whose mean f is the events' own.
    """

    def __init__(self, sites: Sequence[Site]) -> None:
        self._sites, groups = sites, [site.groups for site in sites]
        self._groups = groups[0] if len(sites) == 1 else _together(groups)
        slopes = zip(*map(_slope_at_zero, sites), strict=True)
        self._value, self._scatter = (reduce(np.add, each) for each in slopes)
        self.events = float(self._groups.events[0].sum())
        self.mean = np.vecmat(self._groups.events, self._groups.means) / self.events

        # The small diagonal lets the check name a parameter with no information at all.
        small = 1e-12 * self.events * identity(self.mean.shape[1])
        self._to_b = inverse(_information(self._groups) + small)
        require_measurable(self._to_b)
        b = np.matvec(self._to_b, self._value)
        is_weighted = any(site.is_weighted for site in sites)
        self.chi2 = (
            chi2_of(self._value, self._scatter) if is_weighted else np.vecdot(b, self._value)
        )
        self._near = _physical(b, self.mean)
        b = np.matvec(self._response(self._near), self._value)
        self.first_guess = b / np.maximum(1 - np.vecdot(b, self.mean), 0.3)[:, None]

    def for_intervals(self, p: Array, covariance: Array) -> LinearEstimate:
        """From the maximum where that is Gaussian, and otherwise from the score. p may be NaN."""
        length = np.sqrt(np.vecdot(p, p))[:, None]
        is_clear = (self.chi2[:, None] > CLEAR_SIGNAL) & (length >= 0)
        is_gaussian = is_clear & (length < _REGULAR)
        near = np.where(is_clear, p / np.maximum(length, 1), self._near)
        (b, scatter), widening = self._linear(near), np.ones(len(p))
        if (is_large := ~is_gaussian[:, 0] & (np.vecdot(b, b) > _LARGE**2)).any():
            widening = np.where(is_large, self._widening(near), 1)
        if is_gaussian.any():
            # The map from p to b is that from b to p, with the other sign of the mean.
            at_maximum = from_linear(np.where(is_gaussian, p, 0), covariance, -self.mean)
            b = np.where(is_gaussian, at_maximum[0], b)
            scatter = np.where(is_gaussian[..., None], at_maximum[1], scatter)
        return LinearEstimate(b, scatter, self.mean, widening)

    def without_maximum(self, skies: Array) -> tuple[Array, Array]:
        """p and its covariance for those short lists whose likelihood has no maximum."""
        b, covariance, mean = (a[skies] for a in (*self._linear(self._near), self.mean))
        p = _physical(b, mean)
        norm = np.maximum(1 + np.vecdot(p, mean), 0.05)[:, None]
        errors = np.sqrt(covariance.diagonal(0, -2, -1))
        if (p_value_of(b - p / norm, covariance) < 1e-6).any() or errors.max(axis=1).min() < 0.03:
            raise FitError(
                "The likelihood did not converge: it has no maximum at a finite, positive flux. "
                "The events lie in too small a part of the field of view. Check the exposure, or "
                "fit fewer parameters."
            )
        slope = (np.eye(b.shape[1]) + outer(p, mean)) * norm[..., None]
        return p, slope @ covariance @ slope.mT

    def _response(self, near: Array) -> Array:
        """The matrix that turns the score into an estimate of b = p/(1 + p·⟨f⟩).

        The score has the mean Σ N K p/(1 + p·g), over groups of covariance K and mean g. Where
        they differ in g, that is linear in b only `near` some p.
        """
        if len(self._groups.means) == 1:
            return self._to_b
        norms = np.maximum(1 + np.matvec(self._groups.means, near), 0.05)
        return inverse(
            _information(self._groups, (1 + np.vecdot(near, self.mean))[:, None] / norms)
        )

    def _linear(self, near: Array) -> tuple[Array, Array]:
        to_b = self._response(near)
        return np.matvec(to_b, self._value), to_b @ self._scatter @ to_b.mT

    def _widening(self, near: Array) -> Array:
        """By how much the dipole's variance exceeds the isotropic one, in the two worst directions.

        A dipole that points away from the field of view drives the events to its rim, where they
        scatter more.
        """
        own = sum(site.terms.sum(_squares)[0] for site in self._sites)
        own, to_b = own - outer(self._value, self._value) / self.events, self._response(near)
        k = 3 if "z" in parameter_names(near.shape[1]) else 2
        own, isotropic = ((to_b @ each @ to_b.mT)[:, :k, :k] for each in (own, self._scatter))
        whiten = np.linalg.inv(np.linalg.cholesky(isotropic))
        return np.maximum(np.linalg.eigvalsh(whiten @ own @ whiten.mT)[:, 1:].mean(axis=1), 1)


def require_measurable(covariance: Array) -> None:
    """Refuse if the errors that an isotropic sky would give are far beyond any real flux."""
    names = parameter_names(covariance.shape[-1])
    variances = covariance.diagonal(0, -2, -1) / [9 if len(name) == 1 else 100 for name in names]
    if np.count_nonzero((variances <= 0) | (variances > 1)):
        name = names[int(abs(variances).argmax()) % len(names)]
        raise FitError(
            f"These events cannot measure {'d' if len(name) == 1 else 'Q'}_{name} with this method "
            "and field of view: its error would be several times the largest possible value. Fit "
            "fewer parameters, or add events or an observatory."
        )


def _together(groups: Sequence[Groups]) -> Groups:
    events, means, covariances = zip(*groups, strict=True)
    return Groups(np.hstack(events), np.concatenate(means), np.concatenate(covariances))


def _information(groups: Groups, factor: Array | float = 1) -> Array:
    k = groups.means.shape[1]
    flat = np.vecmat(groups.events * factor, groups.covariances.reshape(-1, k * k))
    return flat.reshape(-1, k, k)


def _slope_at_zero(site: Site) -> tuple[Array, Array]:
    """The score, and its covariance under isotropy."""

    def score(terms: Terms) -> list[Array]:
        f, g, w, _ = terms
        if w is None:
            return [totals(f) - totals(g) * (f.shape[2] / g.shape[2])]
        return [np.vecdot(f - g, w)]

    value, scatter = site.terms.sum(score)[0], _information(site.groups)
    if site.is_weighted:
        share = _MODEL_EVENTS / (_MODEL_EVENTS + site.groups.events.sum())
        scatter = share * scatter + (1 - share) * site.terms.sum(_squares)[0]
    return value, scatter


def _squares(terms: Terms) -> list[Array]:
    """Σ w² (f − g)(f − g)ᵀ."""
    centred = terms.f - terms.g
    return [gram(centred if terms.w2 is None else centred * terms.w2, centred)]


def _physical(b: Array, mean: Array) -> Array:
    """The p that belongs to b, or else the one in its direction whose length is 1."""
    return b / np.maximum(1 - np.vecdot(b, mean), np.sqrt(np.vecdot(b, b)))[:, None]
