"""The skies of a scenario."""

from collections.abc import Iterator, Sequence
from itertools import zip_longest
from typing import cast

import numpy as np

from crdipole.data.counts import Data
from crdipole.detector.efficiency import Efficiency
from crdipole.detector.exposure import Exposure
from crdipole.errors import InputError
from crdipole.io.skies import Sky
from crdipole.simulation.skies import simulate
from crdipole.sky.flux import Flux
from crdipole.study.settings import Skies


def seed_of(skies: Skies, number: int) -> np.random.SeedSequence:
    """A sky depends only on the study's seed, the scenario's name and its own number."""
    return np.random.SeedSequence(skies.seed, spawn_key=(number, *skies.name.encode()))


def draw(skies: Skies, exposures: Sequence[Exposure]) -> Iterator[tuple[int, list[Data]]]:
    """Each sky's number, and its events or counts at each site."""
    flux = Flux.from_parameters(skies.flux)
    flaws = [Efficiency(**vars(flaw)) if flaw else None for flaw in skies.efficiencies]
    sites = list(zip_longest(exposures, skies.events, flaws))
    for number in range(skies.first, skies.first + skies.count):
        rng = np.random.default_rng(seed_of(skies, number))
        yield (
            number,
            [
                simulate(
                    exposure,
                    flux,
                    events,
                    rng,
                    efficiency=flaw,
                    nside=skies.nside,
                    sidereal_bins=skies.sidereal_bins,
                )
                for exposure, events, flaw in sites
            ],
        )


def draw_events(skies: Skies, exposures: Sequence[Exposure]) -> Iterator[Sky]:
    """`draw` for skies of single events, which are the only ones that can be stored."""
    if skies.nside:
        raise InputError(f"The skies of {skies.name} are maps of counts, which are not stored.")
    return cast("Iterator[Sky]", draw(skies, exposures))
