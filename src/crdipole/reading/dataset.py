"""One observatory's files and site in, its data and exposure out."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import NamedTuple

from crdipole.errors import DataWarning
from crdipole.events import Events
from crdipole.exposure import Exposure
from crdipole.reading.event_list import read_list
from crdipole.reading.options import ReadingOptions, SiteSettings
from crdipole.reading.site_settings import exposure_of
from crdipole.source import Source


class Dataset(NamedTuple):
    """Events or counts, their exposure, and the account of the reading."""

    data: Events
    exposure: Exposure
    source: Source


def read_dataset(
    paths: str | PathLike[str] | Sequence[str | PathLike[str]],
    options: ReadingOptions,
    site: SiteSettings,
) -> Dataset:
    """Read the event lists or count maps of one observatory, and make its exposure."""
    with warnings.catch_warnings(record=True, action="always", category=DataWarning) as caught:
        exposure = exposure_of(site)
    path = paths if isinstance(paths, str | PathLike) else paths[0]
    reading = read_list(
        path,
        columns=options.columns,
        units=options.units,
        azimuth=options.azimuth,
        latitude=exposure.latitude,
        longitude=exposure.longitude,
    )
    source = Source(Path(path).name, reading.rows, reading.columns, reading.notices, reading.source)
    source = replace(source, notices=(*(str(w.message) for w in caught), *source.notices))
    reading.events.source = source
    return Dataset(reading.events, exposure, source)
