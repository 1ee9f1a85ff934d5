"""The amplitude as a power of the energy: Φ = 1 + (E/E₀)^β d₀·n.

The law is that of the Pierre Auger Collaboration, ApJ 868 (2018) 4. The likelihood is conditional
on each event's energy, and so needs neither bins nor a spectrum. For each β it is the usual one,
with each event's terms scaled by (E/E₀)^β, and β comes from the profile of its maximum.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from functools import cache
from itertools import pairwise
from typing import Any, cast

import numpy as np

from crdipole.analysis.consistency import Dipole, one_dipole_chi2
from crdipole.analysis.scaled_likelihood import scaled_maximum
from crdipole.data.observation import Observation
from crdipole.fitting.expectation import Expectation
from crdipole.fitting.probability import chi2_quantile, chi2_tail
from crdipole.fitting.result import Fit
from crdipole.methods import FEWEST_EVENTS
from crdipole.sky.coordinates import Array

# The goodness compares groups of events in energy, of which each has a third of the one before.
_MOST_GROUPS, _FEWEST_IN_A_GROUP = 6, 200


@dataclass(frozen=True, eq=False)
class EnergyLaw:
    """The fitted law. What the data cannot give is None, and `notes` then say why.

    Attributes:
        pivot: E₀, in the unit of the events' energies.
        events: The number of events that were used, which are those in any energy bin.
        energy_range: Their lowest and highest energy.
        notes: What to know before quoting the law.
        index: β.
        index_interval: Its ends, under "68" and "95".
        p_value_constant: The probability of so large a |β| if the amplitude is constant.
        goodness_p_value: That of the χ² of groups of events in energy against the law.
        covariance: That of the measured components of d₀, followed by β.
        at_pivot: d₀ as a `Fit`, with errors that allow for those of β.
    """

    pivot: float
    events: int
    energy_range: tuple[float, float]
    notes: tuple[str, ...] = ()
    index: float | None = None
    index_interval: dict[str, list[float]] | None = None
    p_value_constant: float | None = None
    goodness_p_value: float | None = None
    covariance: Array | None = None
    at_pivot: Fit | None = None

    @property
    def dipole(self) -> Array | None:
        """The vector d₀."""
        return self.at_pivot.dipole if self.at_pivot else None

    @property
    def dipole_error(self) -> Array | None:
        """The standard errors of its components."""
        return self.at_pivot.dipole_error if self.at_pivot else None

    def to_dict(self) -> dict[str, Any]:
        """The fields, with those keys of a fit that describe d₀ in place of `at_pivot`."""
        keys = "dipole dipole_error amplitude amplitude_interval equatorial_amplitude "
        keys += "equatorial_interval ra ra_interval dec dec_interval l b"
        fit = self.at_pivot.to_dict() if self.at_pivot else {}
        own = {f.name: np.asarray(getattr(self, f.name)).tolist() for f in fields(self)[:-1]}
        return own | {key: fit.get(key) for key in keys.split()}


def without_fit(sites: Sequence[Observation], pivot: float) -> EnergyLaw:
    """What is known before the fit."""
    energies = np.concatenate([seen.data.energy for seen in sites])
    return EnergyLaw(pivot, len(energies), (float(energies.min()), float(energies.max())))


def fit_energy_law(
    expected: Sequence[Expectation], pivot: float, has_dipole: bool, orbit: Array | None
) -> EnergyLaw:
    """Fit the law.

    Args:
        expected: Each observatory's expectation, of events that have energies.
        pivot: E₀.
        has_dipole: Whether the data show a dipole. The law's own ln L cannot tell, since β means
            nothing under isotropy.
        orbit: The dipole of the Earth's orbit, which is the same at all energies, or None.
    """
    energies = np.concatenate([each.seen.data.energy for each in expected])
    law = without_fit([each.seen for each in expected], pivot)
    if not has_dipole:
        why = "The data show no significant dipole, so its change with energy cannot be measured."
        return replace(law, notes=(why,))

    def fitted(index: float, sites: Sequence[Expectation] = expected) -> tuple[Dipole, float]:
        """d₀ for this β, and 2 ln L over isotropy."""
        fit, ln_l = scaled_maximum(
            sites, lambda points: (cast(Array, points.events.energy) / pivot) ** index
        )
        d, covariance = fit.parameters, fit.covariance
        if orbit is None:
            return Dipole(d, covariance), 2 * ln_l
        scale = np.concatenate([each.seen.data.energy / pivot for each in sites]) ** index
        shift = orbit[: len(d)] * scale.sum() / (scale @ scale)
        gain = shift @ np.linalg.lstsq(covariance, 2 * d - shift)[0]
        return Dipole(d - shift, covariance), 2 * ln_l - gain

    profile = cache(lambda index: fitted(index)[1])
    if (found := _top_and_ends(profile, 4 / np.log(energies).std().clip(0.2, 1))) is None:
        why = "The energies span too little, or the dipole is too weak, to set limits on β."
        return replace(law, notes=(why,))
    index, ends = found
    (d, at_fixed_index), (low, high) = fitted(index)[0], ends["68"]
    # What d₀ and β do together when β moves by its error.
    together = np.append(fitted(high)[0].vector - fitted(low)[0].vector, high - low) / 2
    covariance = np.pad(at_fixed_index, (0, 1)) + np.outer(together, together)
    groups = [fitted(index, sites)[0] for sites in _in_groups(expected, energies)]
    test = one_dipole_chi2(groups) if len(groups) > 2 else None
    return replace(
        law,
        index=index,
        index_interval=ends,
        p_value_constant=chi2_tail(profile(index) - profile(0.0), 1),
        goodness_p_value=chi2_tail(test.chi2, test.dof - 1) if test else None,
        covariance=covariance,
        at_pivot=Fit(d, covariance[:-1, :-1], 0.0, method="energy_law", events=law.events),
    )


def _top_and_ends(
    profile: Callable[[float], float], reach: float
) -> tuple[float, dict[str, list[float]]] | None:
    """The best β and its intervals, if these end within ±`reach`."""
    from scipy.optimize import brentq, minimize_scalar

    steps = np.linspace(-reach, reach, 17).tolist()
    best = max(steps, key=profile)
    near = (best - reach / 8, best + reach / 8)
    top = minimize_scalar(lambda x: -profile(x), bounds=near, options={"xatol": 1e-3}).x
    steps, ends = sorted([*steps, float(top)]), {}
    for level, drop in {"68": 1, "95": chi2_quantile(0.95, 1)}.items():
        floor = profile(top) - drop
        inside = [number for number, index in enumerate(steps) if profile(index) > floor]
        if inside[0] == 0 or inside[-1] == len(steps) - 1:
            return None
        low, high = (
            brentq(lambda x, y: profile(x) - y, steps[i], steps[i + 1], (floor,), xtol=1e-3)
            for i in (inside[0] - 1, inside[-1])
        )
        ends[level] = [low, high]
    return float(top), ends


def _in_groups(expected: Sequence[Expectation], energies: Array) -> list[list[Expectation]]:
    """The observatories' expectations for each group of events in energy."""
    above = [3.0**-n for n in range(_MOST_GROUPS) if len(energies) >= 3**n * _FEWEST_IN_A_GROUP]
    groups = []
    for low, high in pairwise([*np.unique(np.quantile(energies, 1 - np.array(above))), math.inf]):
        parts = [(e, (e.seen.data.energy >= low) & (e.seen.data.energy < high)) for e in expected]
        groups.append(
            [replace(e, seen=e.seen.part(at)) for e, at in parts if at.sum() >= FEWEST_EVENTS]
        )
    return list(filter(None, groups))
