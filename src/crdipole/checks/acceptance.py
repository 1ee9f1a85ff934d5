"""Tests of what a fit assumes about the array: its acceptance in zenith, azimuth and time.

The three likelihoods are nested, and each assumes less than the one before. Where the stricter
one is right, their scores differ by noise alone, and no fit is needed to see that. Let s be the
stricter likelihood's score for an isotropic sky, and q a few functions of the zenith angle, the
azimuth or the sidereal time, less their isotropic means. The rate is linear in the flux, so a flux
moves the mean of q by M = Cov(q, s) Cov(s, s)⁻¹ times what it moves the mean of s. Hence q − M s
has the mean zero for every flux of the fitted form. The events' own scatter gives its variance.
"""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from crdipole.caller import setting
from crdipole.checks.acceptance_means import (
    COSINES,
    event_means,
    geometric_acceptance,
    isotropic_means,
    zeniths_on_nodes,
)
from crdipole.data.observation import Seen
from crdipole.describe import probability
from crdipole.detector.exposure import Exposure
from crdipole.fitting.expectation import Expectation, FromExposure, legendre_rows, overhead
from crdipole.fitting.probability import RARE, chi2_tail
from crdipole.fitting.sums import identity, outer
from crdipole.sky.coordinates import Array

# Beyond this latitude, in degrees, the zenith angle is nearly the declination itself.
NEAR_POLE = 85
FEWEST_EVENTS = 40
_ADDED_EVENTS = 15


class Check(NamedTuple):
    """A χ² test of one assumption.

    `shift` is how far the disagreement moves each parameter of a fit that makes the assumption.
    `pull` is the length of that shift in standard deviations of the fit.
    """

    chi2: float
    dof: int
    shift: Array
    pull: float

    @property
    def p_value(self) -> float:
        """The probability of a χ² at least this large, if the assumption holds."""
        return chi2_tail(self.chi2, self.dof)

    @property
    def fails(self) -> bool:
        """Whether the events reject the assumption."""
        return self.p_value < RARE

    @property
    def biases(self) -> bool:
        """Whether it fails, and moves the fit by over a tenth of a standard deviation."""
        return self.fails and self.pull > 0.1


class Checks(NamedTuple):
    """The three tests. One that the events or the site do not allow is None.

    `zenith` holds `likelihood` against `likelihood_zenith`, and `sidereal_rate` holds that against
    `likelihood_local`. `azimuth` holds the first two harmonics in azimuth against the flux's.
    """

    zenith: Check | None = None
    sidereal_rate: Check | None = None
    azimuth: Check | None = None


def near_pole(exposure: Exposure) -> bool:
    """Whether the site is so near a pole that d_z and the acceptance in zenith look alike."""
    return exposure.latitude is not None and abs(exposure.latitude) > NEAR_POLE


def check_acceptance(seen: Seen, quadrupole: bool = False) -> Checks:
    """The tests, for a dipole or for a dipole and a quadrupole. They need single events."""
    if seen.kind != "events" or seen.events < FEWEST_EVENTS or not seen.has_zenith_angles:
        return Checks()
    return seen.once(_checks, quadrupole)


def _checks(seen: Seen, quadrupole: bool) -> Checks:
    exposure, at_zenith = seen.exposure, overhead(seen.exposure, quadrupole)
    k, orders = at_zenith.shape
    means, scatter, zeniths = event_means(seen, quadrupole)
    one, *_ = rows = identity(len(means))
    ends = [1, 1 + k, 1 + k + orders, 5 + k + orders, None]
    r, legendre, azimuths, times = (rows[start:stop] for start, stop in pairwise(ends))

    def tests(s: Array, weights: Array, *each: Array) -> Iterator[Check]:
        """Each q against the score s, as sums of rows, for these weights of the zenith nodes."""
        centre, covariance = isotropic_means(exposure, quadrupole, weights, len(means))
        centring = rows - outer(centre, one)
        s = s @ centring
        information = s @ covariance @ s.T + 1e-12 * identity(k)
        response = np.linalg.inv(information) @ s
        b, mean_f = response @ means, at_zenith @ legendre @ centre
        for q in (q @ centring for q in each):
            slopes = response @ covariance @ q.T
            left = q - slopes.T @ s
            # This keeps a band so narrow that q and s are alike from testing its rounding.
            small = 1e-6 * identity(len(q))
            excess, expected = left @ means, left @ covariance @ left.T + small
            variance = left @ scatter @ left.T + small * scatter[0, 0]
            # A short list may lack the rare events that give most of the scatter. Some are added.
            variance += _ADDED_EVENTS * scatter[0, 0] ** 2 * expected
            by_events, by_model = np.linalg.solve([variance, expected], excess)
            # The rate is linear in b = p/(1 + p·⟨f⟩). Setting q free would change b by this much.
            change = slopes @ by_model
            fixed, free = (x / max(1 - x @ mean_f, 0.2) for x in (b, b - change))
            pull = math.sqrt(abs(change @ information @ change) / scatter[0, 0])
            yield Check(float(excess @ by_events), len(q), fixed - free, pull)

    zenith = None
    if exposure.is_geometric and not near_pole(exposure):
        (zenith,) = tests(r + at_zenith @ legendre, geometric_acceptance(exposure), legendre)
    if not len(times):
        return Checks(zenith)

    # The acceptance is the events' own distribution in zenith, less the tilt that the flux gave it.
    polynomials = legendre_rows(COSINES, quadrupole)
    tilt = at_zenith @ (polynomials - (polynomials @ zeniths)[:, None])
    acceptance = zeniths_on_nodes() @ zeniths
    for _ in range(2):
        information = r @ isotropic_means(exposure, quadrupole, acceptance, len(means))[1] @ r.T
        b = np.linalg.solve(information + 1e-12 * identity(k), r @ means)
        acceptance = zeniths_on_nodes() @ (zeniths / (1 + b @ tilt).clip(0.2, 5))
    return Checks(zenith, *tests(r, acceptance, times, azimuths))


def acceptance_warnings(expected: Expectation, quadrupole: bool) -> list[str]:
    """The warnings for a fit that has this expectation."""
    seen, exposure = expected.seen, expected.seen.exposure
    from_exposure = isinstance(expected, FromExposure)
    if expected.is_blind or (from_exposure and exposure.map is not None):
        return []
    if near_pole(exposure):
        return [
            "So near a pole, d_z cannot be told from the acceptance in zenith. It is no "
            "measurement, and nor is an amplitude, declination or p-value that depends on it. "
            "Quote d_x and d_y relative to the mean flux in view, as likelihood_local gives them."
        ] * from_exposure
    zenith, rate, azimuth = check_acceptance(seen, quadrupole)
    found = []
    if from_exposure and zenith and zenith.biases:
        also = f", and Q_zz by about {100 * zenith.shift[3]:+.2g}%" if quadrupole else ""
        found.append(
            "The zenith angles disagree with the assumed exposure "
            f"(P {probability(zenith.p_value)}), so d_z is suspect: it is shifted by about "
            f"{100 * zenith.shift[2]:+.2g}%{also}. likelihood_zenith avoids that."
            f"{_narrower_band(seen)}"
        )
    if rate and rate.biases:
        found.append(
            "The rate varies with sidereal time in a way that neither the flux nor the live time "
            f"explains (P {probability(rate.p_value)}), so d_x and d_y are suspect: they are "
            f"shifted by about {100 * rate.shift[0]:+.2g}% and {100 * rate.shift[1]:+.2g}%. "
            "likelihood_local does not rely on a steady rate."
        )
    if azimuth and azimuth.fails and (exposure.is_geometric or not from_exposure):
        found.append(
            "The azimuths are more uneven than the fitted flux explains "
            f"(P {probability(azimuth.p_value)}), so d_z is suspect: an acceptance that differs "
            "between North and South imitates it. likelihood_local does not rely on an even one."
        )
    return found


def _narrower_band(seen: Seen) -> str:
    ends = seen.points.sum(lambda e: [e.zenith.min(), e.zenith.max()], how=[np.minimum, np.maximum])
    exposure, (least, most) = seen.exposure, (round(float(end)) for end in ends)
    if least <= exposure.min_zenith + 10 and most >= exposure.max_zenith - 2:
        return ""
    lower = f"{setting('min_zenith', least)} " if least > 10 else ""
    return (
        f" The events fill only part of the band: {lower}{setting('max_zenith', most)} would fit."
    )
