"""From a file and a site's settings to the events that the analysis uses."""

import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from crdipole.errors import DataWarning
from crdipole.events import Events
from crdipole.exposure import Exposure
from crdipole.field_of_view import in_view, while_live
from crdipole.local_angles import has_local_angles, with_local_angles
from crdipole.reading.event_list import read_list
from crdipole.reading.site_settings import from_settings
from crdipole.reading.table.cells import naming


@dataclass(frozen=True)
class EventList:
    """The usable events, their exposure, and an `account` of how they were read."""

    events: Events
    exposure: Exposure
    account: dict[str, Any]


def load(settings: dict[str, Any]) -> EventList:
    """`settings` has `path` and `site`, and perhaps `columns`, `units`, `azimuth` and `cut`."""
    with warnings.catch_warnings(record=True, action="always", category=DataWarning) as doubts:
        path, exposure = settings["path"], from_settings(settings["site"])
    reading = read_list(
        path,
        latitude=exposure.latitude,
        longitude=exposure.longitude,
        **{key: settings.get(key) for key in ("columns", "units", "azimuth")},
    )
    events, notices = reading.events, [*(str(doubt.message) for doubt in doubts), *reading.notices]
    account = {"file": Path(path).name, "rows": reading.rows, "columns": reading.columns}
    if has_local_angles(events, exposure):
        events = with_local_angles(events, exposure, "zenith")
    with naming(path):
        seen, outside = in_view(events, exposure, settings.get("cut", False))
        events, off = while_live(seen, exposure)
    notices += outside + off
    if exposure.uptime is not None:
        account["events_while_off"] = None if events.time is None else len(seen) - len(events)
        if events.time is None:
            notices.append("The list has no times, so it is not checked against the uptime.")
        if events.weight is not None:
            notices.append(
                "The list has weights, and an uptime is given too. If the weights correct for "
                "the same downtime, it is corrected twice: add --column weight=none."
            )
    return EventList(events, exposure, {**account, "site": _site(exposure), "notices": notices})


def _site(exposure: Exposure) -> str:
    place = [
        f"{name} {value:g}°"
        for name, value in [("latitude", exposure.latitude), ("longitude", exposure.longitude)]
        if value is not None
    ]
    if exposure.table is not None:
        return ", ".join([*place, "tabulated against declination"])
    band = f"zenith {exposure.min_zenith:g}° to {exposure.max_zenith:g}°"
    return ", ".join([*place, band, "with downtime" if exposure.uptime else "always live"])
