"""How the dipole of the Earth's orbit moves a fit.

It adds something to each observatory's score. To first order the fit then moves by
(Σ information)⁻¹ Σ score, with both taken under isotropy.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from crdipole.caller import setting
from crdipole.describe import two_digits
from crdipole.fitting.expectation import Expectation
from crdipole.fitting.probability import chi2_tail
from crdipole.fitting.result import Fit
from crdipole.immutable import read_only
from crdipole.sky.coordinates import Array
from crdipole.sky.orbit import SPEED


def without_orbit(fit: Fit, expected: Sequence[Expectation], spectral_index: float) -> Fit:
    """A fit in J2000, less the dipole (γ + 2) ⟨v⟩/c of the Earth's orbit."""
    sites, largest = [each.seen for each in expected], (spectral_index + 2) * SPEED
    share = sum(seen.event_count * seen.data.dates.no_velocity for seen in sites) / fit.events
    if share * largest > math.sqrt(fit.covariance[0, 0]) / 2:
        # After over a year at a steady rate, most is left at 1.43 years: a share of 0.22.
        warning = (
            "The dipole of the Earth's orbit stays in the fit, for lack of dates. It is up to "
            f"{two_digits(100 * largest)}% for a short run, and {two_digits(22 * largest)}% for "
            "one of over a year. Give when the data began and ended, such as "
            f"{setting('years', (2020, 2021.5))}."
        )
        fit = replace(fit, warnings=(*fit.warnings, warning))
    if all(seen.velocity is None for seen in sites):
        return fit
    dipoles = (spectral_index + 2) * np.array([seen.data.dates.velocity for seen in sites])
    orbit = np.array([seen.event_count / fit.events for seen in sites]) @ dipoles
    if len(sites) == 1:
        return moved(fit, -_as_parameters(orbit, fit), orbit)
    # Each observatory counts by what it knows of each parameter, rather than by its events.
    information = np.array([each.information(len(fit.names)) for each in expected])
    scores = np.matvec(information, [_as_parameters(dipole, fit) for dipole in dipoles])
    change, k = np.linalg.solve(information.sum(axis=0), scores.sum(axis=0)), fit._dimensions
    orbit[:k] = change[:k]
    return moved(fit, -change, orbit)


def with_orbit(fit: Fit) -> Fit:
    """The fit as the data themselves show it, with the dipole of the orbit put back."""
    orbit = fit.orbital_dipole
    return fit if orbit is None else moved(fit, _as_parameters(orbit, fit))


def _as_parameters(dipole: Array, fit: Fit) -> Array:
    parts = dict(zip("xyz", dipole, strict=True))
    return np.array([parts.get(name, 0) for name in fit.names])


def moved(fit: Fit, change: Array, orbit: Array | None = None) -> Fit:
    """With a small change added to the parameters, which the p-value and the intervals follow.

    `orbit` becomes its `orbital_dipole`.
    """
    linear, parameters = fit.linear, read_only(fit.parameters + change)
    if linear is not None:
        b, _, mean, _ = linear
        linear = linear._replace(b=b + (1 - b @ mean) * (change - b * (mean @ change)))
    old, covariance = fit._gaussian
    both = np.array([old, linear.b if linear else parameters])
    chi2 = np.vecdot(both, np.linalg.solve(covariance, both.T).T)
    before, after = (chi2_tail(each, len(old)) for each in chi2.tolist())
    # A method's own test need not be this Gaussian one, so their logarithms keep their ratio.
    is_known = min(before, fit.p_value) > 1e-300 and before < 1
    power = math.log(fit.p_value) / math.log(before) if is_known else 1
    p_value = after**power
    return replace(fit, parameters=parameters, linear=linear, p_value=p_value, orbital_dipole=orbit)
