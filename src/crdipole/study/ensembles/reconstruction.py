"""One method on many skies."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any

import numpy as np

from crdipole.coordinates import Array
from crdipole.errors import FitError
from crdipole.exposure import Exposure
from crdipole.io.fit_records import to_records
from crdipole.io.skies import Sky
from crdipole.methods import fit
from crdipole.result import Fit


def assumed(settings: dict[str, Any], exposures: Sequence[Exposure]) -> list[Exposure]:
    """The exposures that a method's entry tells it to use."""
    chosen = [exposures[i] for i in settings["sites"]]
    return [exposure.averaged for exposure in chosen] if settings["ignore_uptime"] else chosen


def fit_skies(
    skies: Iterable[Sky], exposures: Sequence[Exposure], settings: dict[str, Any]
) -> Array:
    """A record for each sky. One that the method cannot fit gets the reason instead of numbers."""

    def outcomes() -> Iterator[tuple[int, Fit | str]]:
        seen_through = assumed(settings, exposures)
        for number, sites in skies:
            events = [sites[i] for i in settings["sites"]]
            try:
                yield number, fit(events, seen_through, settings["method"], **settings["options"])
            except FitError as error:
                yield number, str(error)

    stream = outcomes()
    blocks = iter(lambda: list(islice(stream, 2000)), [])
    return np.concatenate([to_records(block) for block in blocks])
