"""Rayleigh analyses (Linsley 1975): the harmonics in right ascension, and their controls."""

import math
from collections.abc import Callable

import numpy as np

from crdipole.coordinates import Array, wrap
from crdipole.event_sums import Factor, weights_of
from crdipole.events import Events, chunks

Harmonic = dict[str, float]

# Cycles in a solar day. The anti-sidereal frequency lies as far below the solar one as the
# sidereal lies above it: a daily cycle that varies with the season feeds both alike.
_CONTROLS = {"solar": 1.0, "antisidereal": 1 - 1 / 365.2422}


def in_right_ascension(events: Events, factor: Factor | None) -> dict[str, Harmonic]:
    """The first and second harmonic, with the events' weights and those against downtime."""

    def waves(part: Events) -> tuple[Array, Array | None]:
        x, y = part.vectors[:2]
        scale = 1 / np.sqrt(x * x + y * y + 1e-30)
        cos, sin = x * scale, y * scale
        return np.array([cos, sin, 2 * cos * cos - 1, 2 * sin * cos]), weights_of(part, factor)

    first, second = _rayleigh(events, waves)
    return {"rayleigh": first, "second_harmonic": {**second, "phase": second["phase"] / 2}}


def controls(events: Events) -> dict[str, Harmonic]:
    """The solar and anti-sidereal harmonics of the arrival times, counted from 1970-01-01 0 h UTC.

    They are unweighted, since weights are made to correct the sidereal frequency alone.
    """

    def waves(part: Events) -> tuple[Array, None]:
        assert part.time is not None
        turns = np.outer(list(_CONTROLS.values()), part.time / 86400)
        phases = (2 * np.pi * (turns - np.floor(turns))).astype(np.float32)
        return np.array([wave(phase) for phase in phases for wave in (np.cos, np.sin)]), None

    return dict(zip(_CONTROLS, _rayleigh(events, waves), strict=True))


def _rayleigh(
    events: Events, waves: Callable[[Events], tuple[Array, Array | None]]
) -> list[Harmonic]:
    """r e^{iΨ} = 2Σw e^{iα}/Σw, σ² = 2Σw²/(Σw)² and P(≥ r) = exp(−r²/2σ²).

    `waves` gives the rows cos α and sin α of each harmonic in turn, and the weights.
    """
    sums, total, squares = np.zeros(()), 0.0, 0.0
    for part in chunks(events):
        values, w = waves(part)
        w = np.ones(len(part)) if w is None else w
        sums, total, squares = sums + values @ w, total + w.sum(), squares + float(w @ w)
    error = math.sqrt(2 * squares) / total
    return [
        {
            "amplitude": float(abs(z)),
            "error": float(error),
            "phase": float(wrap(np.angle(z, deg=True))),
            "p_value": math.exp(-((abs(z) / error) ** 2) / 2),
        }
        for z in 2 * (sums[::2] + 1j * sums[1::2]) / total
    ]
