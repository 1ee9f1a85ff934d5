"""Whether independent fits agree: those of several periods, energy bins or observatories."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from crdipole.fitting.estimate import Goodness
from crdipole.fitting.probability import significance_of
from crdipole.fitting.result import Fit
from crdipole.fitting.sums import chi2_of, p_value_of
from crdipole.sky.coordinates import Array

EVIDENCE = 0.0027  # A dipole is claimed below this p-value, which is 3σ.


class Dipole(NamedTuple):
    """The measured components of a dipole, (x, y, z) or (x, y), and their covariance."""

    vector: Array
    covariance: Array


def equatorial_part(fit: Fit) -> Fit:
    """A fit's d_x and d_y alone, relative to the mean flux in view.

    A likelihood's own are relative to the mean over the whole sky, which a false d_z changes.
    """
    if "z" not in fit.names:
        return fit
    vector, covariance = fit.linear[:2] if fit.linear else (fit.parameters, fit.covariance)
    same = {name: getattr(fit, name) for name in ("method", "events", "goodness")}
    return Fit(vector[:2], covariance[:2, :2], fit.equatorial_p_value, **same)


def dipole_of(fit: Fit, equatorial_only: bool) -> Dipole:
    """What a fit has measured of the dipole."""
    fit, k = (equatorial_part(fit), 2) if equatorial_only or "z" not in fit.names else (fit, 3)
    return Dipole(fit.parameters[:k], fit.covariance[:k, :k])


def dipole_p_value(fit: Fit, equatorial_only: bool) -> float:
    """The probability of so large a dipole if there is none, whatever the quadrupole."""
    if equatorial_only or "z" not in fit.names:
        return fit.equatorial_p_value
    if len(fit.names) == 3:
        return fit.p_value
    vector, covariance = fit.linear[:2] if fit.linear else (fit.parameters, fit.covariance)
    return p_value_of(vector[:3], covariance[:3, :3])


def equatorial_significance(fit: Fit) -> float:
    """That of d_⊥ alone, in standard deviations."""
    chi2 = float(chi2_of(*dipole_of(fit, equatorial_only=True)))
    return significance_of(fit.equatorial_p_value, chi2, 2)


def _least_squares(dipoles: Sequence[Dipole], terms: Array) -> tuple[Array, Array, float]:
    """Fit dipole i as Σ_j terms[i, j] c_j. Gives the vectors c_j, their covariance and the χ²."""
    k = max(len(dipole.vector) for dipole in dipoles)
    rows, values = [], []
    for (vector, covariance), term in zip(dipoles, terms, strict=True):
        whiten = np.linalg.inv(np.linalg.cholesky(covariance))
        rows.append(whiten @ np.kron(term, np.eye(k)[: len(vector)]))
        values.append(whiten @ vector)
    design, measured = np.concatenate(rows), np.concatenate(values)
    covariance = np.linalg.inv(design.T @ design)
    best = covariance @ design.T @ measured
    return best.reshape(-1, k), covariance, float(((measured - design @ best) ** 2).sum())


def one_dipole_chi2(dipoles: Sequence[Dipole]) -> Goodness | None:
    """The least χ² of the dipoles against one common dipole; None if there are under two."""
    if len(dipoles) < 2:
        return None
    common, _, chi2 = _least_squares(dipoles, np.ones((len(dipoles), 1)))
    return Goodness(chi2, sum(len(dipole.vector) for dipole in dipoles) - common.size)


def disjoint(bins: Mapping[int, tuple[float, float]]) -> list[int]:
    """The keys of as many energy bins as possible that share no event, from the lowest up."""
    chosen: list[int] = []
    for key in sorted(bins, key=lambda key: (bins[key][1], -bins[key][0])):
        if not chosen or bins[key][0] >= bins[chosen[-1]][1]:
            chosen.append(key)
    return chosen


def linear_drift(dipoles: Sequence[Dipole], years: Array) -> tuple[Array, Dipole]:
    """Fit d(t) = d₀ + (t − t̄) ḋ. Gives d₀, and ḋ with its covariance, as fractions a year."""
    terms = np.array([np.ones(len(years)), years - years.mean()]).T
    (middle, slope), covariance, _ = _least_squares(dipoles, terms)
    return middle, Dipole(slope, covariance[len(slope) :, len(slope) :])


def penalised(p_value: float, trials: int) -> float:
    """The probability that the best of this many independent trials is as good: 1 − (1 − P)ⁿ.

    Samples that share events make that probability smaller, so it is then on the safe side.
    """
    return 1.0 if p_value >= 1 else -math.expm1(trials * math.log1p(-p_value))


def chi2_dict(test: Goodness | None) -> dict[str, float | None]:
    """The keys that every χ² has in the JSON."""
    if test is None:
        return dict.fromkeys(("chi2", "dof", "p_value"))
    return {"chi2": test.chi2, "dof": test.dof, "p_value": test.p_value}
