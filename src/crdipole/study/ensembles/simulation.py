"""The skies of a scenario."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from crdipole.exposure import Exposure
from crdipole.flux import Flux
from crdipole.io.skies import Sky
from crdipole.simulation import simulate


def draw(settings: dict[str, Any], exposures: Sequence[Exposure]) -> Iterator[Sky]:
    """`count` skies from number `first`. Each depends only on the seed, name and number."""
    flux = Flux.from_parameters(settings["flux"])
    name = settings["scenario"].encode()
    for number in range(settings["first"], settings["first"] + settings["count"]):
        seed = np.random.SeedSequence(settings["seed"], spawn_key=(number, *name))
        rng = np.random.default_rng(seed)
        sites = zip(exposures, settings["events"], strict=True)
        yield number, [simulate(exposure, flux, events, rng) for exposure, events in sites]
