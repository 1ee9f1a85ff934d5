"""Unbinned maximum likelihood, which reaches the Cramér–Rao bound for any exposure.

ln L = Σ w ln(1 + p·f(n)) − Σw · ln(1 + p·⟨f⟩). The exposure enters through ⟨f⟩ alone, so sky
that is never seen does no harm. Several observatories add their ln L, each with its own ⟨f⟩,
and need no relative normalisation.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from crdipole.coordinates import Array
from crdipole.event_sums import isotropic, moments, p_value_of, solve
from crdipole.events import Events, chunks
from crdipole.exposure import Exposure
from crdipole.flux import basis
from crdipole.methods._newton import Sample, maximise, require_measurable
from crdipole.result import Fit


def fit(events: Events, exposure: Exposure, *, quadrupole: bool = False) -> Fit:
    """One observatory."""
    return fit_jointly([(events, exposure)], quadrupole=quadrupole)


def fit_jointly(samples: Sequence[tuple[Events, Exposure]], *, quadrupole: bool = False) -> Fit:
    """The probability of isotropy is the score test's: ln L's slope at p = 0, over its scatter."""
    k = 8 if quadrupole else 3
    score, centre, (information, scatter) = np.zeros(k), np.zeros(k), np.zeros((2, k, k))
    terms: list[Sample] = []
    weight = 0.0
    for events, exposure in samples:
        mean, covariance = isotropic(exposure, quadrupole)
        if events.weight is None:
            total = float(len(events))
            for part in chunks(events):
                score += basis(part.vectors, quadrupole).sum(axis=1, dtype=float)
            score -= total * mean
            scatter += total * covariance
        else:
            total = events.weight.sum()
            seen = moments(events, lambda part: basis(part.vectors, quadrupole))
            excess = seen.mean - mean
            score += total * excess
            scatter += total**2 * (seen.covariance + np.outer(excess, excess) / seen.effective)
        information += total * covariance
        centre, weight = centre + total * mean, weight + total
        terms.append((events, partial(_same_for_all, mean)))

    inverse = solve(information, np.eye(k))
    require_measurable(inverse * weight / sum(len(events) for events, _ in samples))
    # Start from the flux whose mean f is the events' own: one Newton step then usually suffices.
    linear = inverse @ score
    p, covariance = maximise(terms, linear / max(1 - float(linear @ centre) / weight, 0.3))
    return Fit(p, covariance, p_value_of(score, scatter))


def _same_for_all(mean: Array, events: Events) -> Array:
    return mean[:, None]
