"""The likelihood of a dipole whose amplitude differs from event to event, as with their energy."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from crdipole.data.observation import Observation
from crdipole.data.points import Points
from crdipole.data.precession import to_j2000
from crdipole.fitting.expectation import Expectation, InGroups
from crdipole.fitting.maximum import Terms, maximise
from crdipole.fitting.result import Fit
from crdipole.fitting.sums import Factor, inverse, tail_of
from crdipole.methods.likelihood import of_all_sites, weighted_terms
from crdipole.sky.coordinates import Array


def scaled_maximum(expected: Sequence[Expectation], scale: Factor) -> tuple[Fit, float]:
    """The fit of Φ = 1 + s d·n in J2000, and its ln L over that of isotropy.

    Each event has its own `scale` s, such as a power of its energy, which multiplies its f and g.
    The flux stays positive at the largest s. An observatory that is blind to z adds to d_x and d_y
    alone, and the fit has no d_z if all are.
    """
    size, sites = 2 if all(each.is_blind for each in expected) else 3, [e.seen for e in expected]
    # In units of the largest scale, a flux is positive if its dipole is shorter than 1.
    unit = max(scale(Points(seen.data, seen.exposure)).max() for seen in sites)

    def scaled(each: Expectation, points: Any) -> Terms:
        f, g = (
            each.terms(points, False)
            if isinstance(each, InGroups)
            else _local_terms(each.seen, points)
        )
        terms = weighted_terms(each.seen, points, f, g)
        axes, s = np.eye(size, terms.f.shape[1]), scale(points)[:, None] / unit
        return terms._replace(f=axes @ terms.f * s, g=axes @ terms.g * s)

    terms = [each.seen.points.map(partial(scaled, each)) for each in expected]
    ln_l, zero, sky = partial(of_all_sites, terms), np.zeros((1, size)), np.arange(1)
    events = sum(seen.event_count for seen in sites)
    p, covariance = maximise(ln_l, zero, events)
    if not np.vecdot(p, p) < 1:  # so the best flux that is positive has a dipole of 100%
        from scipy.optimize import minimize

        def on_sphere(towards: Array) -> Array:
            return (1 - 1e-6) * towards.reshape(1, -1) / np.linalg.norm(towards)

        start = on_sphere(ln_l(zero, sky).gradient)[0]
        p = on_sphere(minimize(lambda q: -ln_l(on_sphere(q), sky).value[0], start, tol=1e-3).x)
        covariance = inverse(ln_l(p, sky).scatter)
    top = float(ln_l(p, sky).value[0])
    p, covariance, p_value = p[0] / unit, covariance[0] / unit**2, tail_of(np.array(2 * top), size)
    found = Fit(p, covariance, p_value, method="likelihood", events=events)
    return found.turned(to_j2000([seen.data for seen in sites])), top


def _local_terms(seen: Observation, points: Any) -> tuple[Array, Array]:
    """The part of x and y that no acceptance and no rate can imitate, to first order.

    With x + iy = u exp(it), it is (u − ū)(exp(it) − its mean). Acceptance and rate may change
    with energy, so the means are those of the events of about the same energy.
    """
    edges, means = seen.once(_means_by_energy)
    u, turn = _place_and_turn(points) - means[:, np.digitize(points.events.energy, edges)]
    return np.stack([(u * turn).real, (u * turn).imag], axis=1), np.zeros((1, 2, 1))


def _place_and_turn(points: Points) -> Array:
    turn = points.t.cos + 1j * points.t.sin
    return np.array([(points.vectors[0] + 1j * points.vectors[1]) * turn.conj(), turn])


def _means_by_energy(seen: Observation) -> tuple[Array, Array]:
    """The edges of up to 20 bins of energy with equal numbers of events, and the means in each."""
    bins, points = min(1 + seen.event_count // 500, 20), Points(seen.data, seen.exposure)
    edges = np.quantile(seen.data.energy, np.arange(1, bins) / bins)
    index, w = np.digitize(seen.data.energy, edges), 1 if points.weight is None else points.weight
    sums = np.zeros((3, bins), complex)
    for row, values in zip(sums, [*_place_and_turn(points), 1], strict=True):
        np.add.at(row, index, w * values)
    return edges, sums[:2] / (sums[2] + 1e-300)
