"""The events' zenith angles against those that the exposure assumes."""

import math

import numpy as np

from crdipole.coordinates import Array
from crdipole.event_sums import isotropic
from crdipole.events import Events, chunks
from crdipole.exposure import Exposure
from crdipole.probability import chi2_tail


def zenith_check(events: Events, exposure: Exposure, dipole: Array) -> dict[str, float] | None:
    """A χ² in bins of sin²θ, and `z_shift`: by how much the disagreement moves a fitted d_z.

    The expectation allows for the `dipole`, which tilts the rate by 1 + cos θ d·⟨zenith⟩.
    """
    bins = min(8, len(events) // 20)
    if events.zenith is None or exposure.table is not None or bins < 2:
        return None
    assert exposure.latitude is not None
    limits = np.sin(np.radians([exposure.min_zenith, exposure.max_zenith])) ** 2
    sines = np.linspace(limits[0], limits[1], bins + 1)
    edges, cosines = np.degrees(np.arcsin(np.sqrt(sines[1:-1]))), np.sqrt(1 - sines)
    counts, variances = np.zeros((2, bins))
    for part in chunks(events):
        assert part.zenith is not None
        index = sum(part.zenith >= edge for edge in edges)
        counts += np.bincount(index, part.weight, bins)
        variances += np.bincount(index, None if part.weight is None else part.weight**2, bins)

    cosine = 2 / 3 * np.diff(cosines**3) / np.diff(cosines**2)
    mean, covariance = isotropic(exposure, False)
    expected = (1 + cosine * (dipole @ mean) / cosine.mean()).clip(min=0.05)
    expected *= counts.sum() / expected.sum()
    chi2 = float(((counts - expected) ** 2 / expected).sum() * counts.sum() / variances.sum())
    surplus = (counts - expected) @ cosine / counts.sum()
    return {
        "chi2": chi2,
        "dof": bins - 1,
        "p_value": chi2_tail(chi2, bins - 1),
        "z_shift": float(math.sin(math.radians(exposure.latitude)) * surplus / covariance[2, 2]),
    }
