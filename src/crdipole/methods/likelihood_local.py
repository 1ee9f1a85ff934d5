"""The likelihood with a free acceptance in zenith and azimuth, and a free rate in time.

The counts in local direction i at sidereal time t have the mean A_i R_t Φ(i, t) (Ahlers and others
2016). A and R absorb all of Φ that does not vary with right ascension, which leaves d_x, d_y and
four terms of Q. They are relative to the mean flux of the declinations in view.

As the sky turns, Φ(i, t) = Σ_ab U_a(i) P_ab T_b(t), where U is 1 and the terms f at sidereal time
0, T is 1, cos t, sin t, cos 2t, sin 2t, and P is linear in the parameters. So the data enter only
through their two margins and the mean of U Tᵀ. The fit chooses A, R and p to reproduce those.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from crdipole.fitting import Estimates, FromLocalDirections, Observation, method
from crdipole.fitting.estimate import LinearEstimate, combined
from crdipole.fitting.expectation import Expectation, FromDeclinations, InGroups
from crdipole.fitting.local_sums import LocalSums, coupling, first_order, products
from crdipole.fitting.maximum import CLEAR_SIGNAL, require_measurable
from crdipole.fitting.sums import inverse, outer, p_value_of
from crdipole.methods.likelihood import maximum_likelihood
from crdipole.sky.coordinates import Array


@method(FromLocalDirections, takes=("events", "local"), needs=("sidereal_time",), mixes=True)
def fit(*sites: Observation, quadrupole: bool = False, zenith_rings: bool = False) -> Estimates:
    """It needs local maps, or events that have times or zenith and azimuth.

    With `zenith_rings`, local maps have a free rate in each ring of zenith angle. In a joint fit,
    an observatory without local angles has a free acceptance in declination, and a steady rate.
    """
    expected = [
        FromLocalDirections(seen, zenith_rings and seen.kind == "local")
        if seen.has_local_angles
        else FromDeclinations(seen)
        for seen in sites
    ]
    return joint_fit(expected, quadrupole)


def joint_fit(expected: Sequence[Expectation], quadrupole: bool) -> Estimates:
    """The fit of some observatories, each against its own expectation of any kind."""
    grouped = [each for each in expected if isinstance(each, InGroups)]
    free = [each for each in expected if isinstance(each, FromLocalDirections)]
    fits = [maximum_likelihood(grouped, quadrupole)] if grouped else []
    if free:
        found = _with_free_rates([own for each in free for own in each.sums(quadrupole)])
        fits.append(replace(found, expected=free))
    return combined(fits, expected)


def _with_free_rates(sites: Sequence[LocalSums]) -> Estimates:
    score, information, scatter = first_order(sites)
    response = inverse(information + 1e-12 * np.eye(score.shape[1]))
    require_measurable(response)
    first, covariance = np.matvec(response, score), response @ scatter @ response

    p = _refined(sites, first, score, information)
    clear = np.vecdot(first, score) > CLEAR_SIGNAL
    if (large := clear & (np.vecdot(p, p) > 0.2**2)).any():
        slopes, own_scatter = _at_large_flux(sites, _physical(p))
        response = inverse(slopes)
        covariance[large] = (response @ (scatter - information + own_scatter) @ response.mT)[large]
    b = np.where(clear[:, None], p, first)
    linear = LinearEstimate(b, covariance, np.zeros_like(p), np.ones(len(p)))
    return Estimates(p, covariance, p_value_of(score, scatter), linear=linear)


class _Tilt(NamedTuple):
    """The means of U Uᵀ over the acceptance A, and of T Tᵀ over the rate R."""

    local: Array
    time: Array


def _coefficients(p: Array) -> Array:
    """P."""
    couples = coupling(p.shape[-1] > 2)
    matrix = np.einsum("...k,kab->...ab", p, couples)
    matrix[..., 0, 0] = 1
    return matrix


def _refined(sites: Sequence[LocalSums], p: Array, score: Array, information: Array) -> Array:
    """The p whose mean score is the data's. First order is off by a share of about |p|."""
    tilts, response = [_Tilt(s.local.moments, s.time.moments) for s in sites], inverse(information)
    pace, before = np.ones((len(p), 1)), np.zeros_like(p)
    for _ in range(40):
        physical = _physical(p)
        expected, tilts = _expected_score(sites, tilts, physical)
        step = physical + np.matvec(response, score - expected) - p
        # Steps that swing back and forth are halved, and a sky that has arrived stays.
        pace /= 1 + (np.vecdot(step, before) < -np.vecdot(before, before) / 2)[..., None]
        p, before = p + pace * step, step
        pace *= np.vecdot(step, np.matvec(information, step))[..., None] > 1e-4
        if not pace.any():
            break
    return p


def _physical(p: Array) -> Array:
    """Noise can put a short list's fit beyond any real flux, where the margins have no solution."""
    return p / np.maximum(np.sqrt(np.vecdot(p, p))[..., None], 1)


def _expected_score(
    sites: Sequence[LocalSums], tilts: Sequence[_Tilt], p: Array
) -> tuple[Array, list[_Tilt]]:
    """The score's mean for this flux, after one more round of fitting acceptance and rate."""
    tilts = [_tilted(site, tilt, p) for site, tilt in zip(sites, tilts, strict=True)]
    scores = [site.score(_model(tilt, p)) for site, tilt in zip(sites, tilts, strict=True)]
    return np.sum(scores, axis=0), tilts


def _at_large_flux(sites: Sequence[LocalSums], p: Array) -> tuple[Array, Array]:
    """The score's slope against p, and its covariance, at a flux too large for first order."""

    def settled(trial: Array) -> tuple[Array, list[_Tilt]]:
        tilts = [_Tilt(site.local.moments, site.time.moments) for site in sites]
        for _ in range(4):
            score, tilts = _expected_score(sites, tilts, trial)
        return score, tilts

    centre, tilts = settled(p)
    slopes = [(settled(p + 1e-4 * axis)[0] - centre) / 1e-4 for axis in np.eye(p.shape[-1])]
    coefficients, scatter = _coefficients(p), np.zeros(())
    for site, tilt in zip(sites, tilts, strict=True):
        # Under the flux, U and T are independent within each term U_a (P T)_a of Φ.
        u, t = site.local, site.time
        of_u = u.spreads(np.matvec(coefficients, tilt.time[..., 0]), u.rows)
        of_t = t.spreads(np.vecmat(tilt.local[..., 0], coefficients), coefficients @ t.rows)
        mean = site.score(_model(tilt, p))
        scatter = scatter + site.events * products(of_u, of_t).sum(axis=-3)
        scatter -= outer(mean, mean) / site.events
    return np.stack(slopes, axis=-1), scatter


def _tilted(site: LocalSums, tilt: _Tilt, p: Array) -> _Tilt:
    """The acceptance and then the rate that reproduce the margins of the data, for this flux."""
    coefficients = _coefficients(p)
    local = site.local.divided_by(np.matvec(coefficients, tilt.time[..., 0]))
    return _Tilt(local, site.time.divided_by(np.vecmat(local[..., 0], coefficients)))


def _model(tilt: _Tilt, p: Array) -> Array:
    """The mean of U Tᵀ that the model gives."""
    cross = tilt.local @ _coefficients(p) @ tilt.time
    return cross / cross[..., :1, :1]
