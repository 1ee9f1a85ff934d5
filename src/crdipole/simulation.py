"""Simulated skies, drawn from ω(n) Φ(n) with no pixels."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from crdipole.acceptance import uniform
from crdipole.coordinates import Array
from crdipole.errors import InputError, in_range
from crdipole.events import CHUNK, Events
from crdipole.exposure import Exposure
from crdipole.flux import Flux

MOST_EVENTS = 100_000_000

Seed = int | Sequence[int] | np.random.SeedSequence | np.random.Generator | None


def simulate(
    exposure: Exposure, flux: Flux | None = None, events: int = 30_000, seed: Seed = None
) -> Events:
    """Exactly `events` arrival directions, from `flux` (isotropic if None) through `exposure`.

    The same `seed` gives the same sky. Directions are single precision, good to 10⁻⁵ degrees.
    """
    size = int(in_range("events", events, 1, MOST_EVENTS))
    if size != events:
        raise InputError(f"events is {events!r}; give a whole number.")
    try:
        rng = np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise InputError(f"seed is {seed!r}; give a whole number from 0 up.") from None
    if isinstance(rng.bit_generator, np.random.MT19937):
        rng = np.random.default_rng(rng.integers(2**63, size=2))  # its raw words are half empty
    flux = flux or Flux()
    sky = _draw(exposure, flux, min(size, CHUNK), rng)
    if size > CHUNK:
        first, sky = sky, np.empty((len(sky), size), dtype=sky.dtype)
        sky[:, :CHUNK] = first
        for start in range(CHUNK, size, CHUNK):
            sky[:, start : start + CHUNK] = _draw(exposure, flux, min(CHUNK, size - start), rng)
    return Events._from_vectors(sky[:3], sidereal_time=sky[3] if len(sky) > 3 else None)


def _draw(exposure: Exposure, flux: Flux, size: int, rng: np.random.Generator) -> Array:
    """Accept isotropic events with probability Φ/Φ_max, until there are `size` of them.

    A few spare trials are drawn at once and moved into the places of the rejected ones, which
    is much less work than closing up the gaps.
    """
    if flux.maximum == 1:
        return exposure.sample(rng, size)
    kept = _acceptance(exposure, flux)
    sky, gaps = None, np.arange(0)
    while sky is None or len(gaps):
        wanted = size if sky is None else len(gaps)
        count = math.ceil((wanted + 4 * math.sqrt(wanted * (1 - kept))) / kept)
        trials = exposure.sample(rng, min(count, 8 * CHUNK))
        threshold = uniform(rng, np.empty_like(trials[0]))
        threshold *= flux.maximum
        rejected = threshold >= flux.at(trials[:3])
        if sky is None:
            sky, gaps = trials[:, :size], rejected[:size].nonzero()[0]
            trials, rejected = trials[:, size:], rejected[size:]
        spares = (~rejected).nonzero()[0][: len(gaps)]
        for row, source in zip(sky, trials, strict=True):
            row[gaps[: len(spares)]] = source[spares]
        gaps = gaps[len(spares) :]
    return sky


@lru_cache(maxsize=64)
def _acceptance(exposure: Exposure, flux: Flux) -> float:
    """The share of the trials that is kept, rounded so that a sum's last bit cannot alter a sky."""
    share = float(exposure.mean(flux.at)) / flux.maximum
    if share < 1e-4:
        raise InputError(
            "The flux is all but zero wherever this exposure looks, so there is nothing to "
            "simulate. Lower the amplitude or widen the field of view."
        )
    return min(1.0, round(share, 4))
