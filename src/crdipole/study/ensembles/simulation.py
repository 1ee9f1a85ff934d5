"""The skies of a scenario."""

from collections.abc import Iterator, Sequence
from functools import lru_cache, partial
from itertools import zip_longest
from typing import cast

import numpy as np

from crdipole.data.counts import Data
from crdipole.detector.exposure import Exposure
from crdipole.errors import InputError
from crdipole.io.skies import Sky
from crdipole.simulation.multipoles import RandomFlux
from crdipole.simulation.skies import simulate
from crdipole.sky.flux import Flux
from crdipole.study.settings import Skies

_flux = lru_cache(Flux.from_parameters)  # whose check takes as long as drawing a small sky


def seed_of(skies: Skies, number: int) -> np.random.SeedSequence:
    """A sky depends only on the study's seed, the scenario's name and its own number."""
    return np.random.SeedSequence(skies.seed, spawn_key=(number, *skies.name.encode()))


def flux_of(skies: Skies, number: int) -> Flux:
    """The true flux of one sky. Its higher multipoles have random numbers of their own."""
    flux = _flux(skies.flux)
    if not any(skies.higher_multipoles):
        return flux
    rng = np.random.default_rng(seed_of(skies, number).spawn(1)[0])
    try:
        return RandomFlux(flux, skies.higher_multipoles, rng)
    except InputError as error:
        place = f"scenarios.{skies.name}.higher_multipoles, in sky {number}"
        raise InputError(f"{place}: {error}") from None


def draw(skies: Skies, exposures: Sequence[Exposure]) -> Iterator[tuple[int, list[Data]]]:
    """Each sky's number, and its events or counts at each site."""
    sites = list(zip_longest(exposures, skies.events, skies.efficiencies))
    one = partial(simulate, nside=skies.nside, sidereal_bins=skies.sidereal_bins)
    for number in range(skies.first, skies.first + skies.count):
        flux, rng = flux_of(skies, number), np.random.default_rng(seed_of(skies, number))
        yield number, [one(site, flux, n, rng, efficiency=flaw) for site, n, flaw in sites]


def draw_events(skies: Skies, exposures: Sequence[Exposure]) -> Iterator[Sky]:
    """`draw` for skies of single events, which are the only ones that can be stored."""
    if skies.nside:
        raise InputError(f"The skies of {skies.name} are maps of counts, which are not stored.")
    return cast("Iterator[Sky]", draw(skies, exposures))
