"""One observatory's data as the analysis uses them, with the account of what was left out."""

from dataclasses import dataclass, replace
from typing import Any

from crdipole.caller import setting
from crdipole.data.counts import Counts, Data
from crdipole.data.events import Events
from crdipole.data.points import has_local_angles, with_local_angles
from crdipole.data.precession import settle_equinox
from crdipole.data.rounding import with_rounding
from crdipole.data.selection import dated, prepare
from crdipole.data.source import Source
from crdipole.detector.exposure import Exposure
from crdipole.errors import InputError


@dataclass(frozen=True)
class Observatory:
    """Prepared data and their exposure. `source.notices` lists all that was assumed or left out."""

    data: Data
    exposure: Exposure
    source: Source
    events_while_off: int | None = None

    def to_dict(self) -> dict[str, Any]:
        """An entry of `lists` in the JSON."""
        account = {**self.source.to_dict(), "site": self.exposure.describe()}
        if self.exposure.uptime is not None:
            account["events_while_off"] = self.events_while_off
        return account

    def refusal(self, message: object) -> InputError:
        """An error that names these data."""
        return InputError(f"{self.source.path or self.source.file}: {message}")

    def events_with(self, column: str, purpose: str) -> Events:
        """The events, if they have this column. `purpose` is what needs it, in the plural."""
        if isinstance(self.data, Counts):
            raise self.refusal(
                f"{purpose} need single events, and these are counts in a map. Give the event "
                "list, or analyse one map for each."
            )
        if getattr(self.data, column) is None:
            raise self.refusal(
                f"{purpose} need each event's {column}, and no such column was found. "
                f"Name it with {setting('columns', **{column: 'NAME'})}."
            )
        return self.data


def observatory_of(
    data: Data,
    exposure: Exposure,
    source: Source | None,
    name: str,
    *,
    cut: bool,
    equinox: str | None,
    years: tuple[float, float] | None,
) -> Observatory:
    """Prepare the data once for all the fits. `name` is what data without a source are called."""
    if not isinstance(data, Events | Counts) or not isinstance(exposure, Exposure):
        raise InputError(
            "analyse takes Events or Counts, and then an Exposure. "
            "Turn a file or a table into Events with crdipole.read_events."
        )
    given = Observatory(data, exposure, source or data.source or Source(name, data.events))
    try:
        data, notes = dated(data, equinox, years), []  # type: ignore[type-var]
        if isinstance(data, Events):
            data, found = settle_equinox(with_rounding(data), exposure.latitude, exposure.longitude)
            notes += [found] if found else []
        data, left_out = prepare(data, exposure, cut)  # type: ignore[type-var]
    except InputError as error:
        raise given.refusal(error) from None
    while_off = None
    if isinstance(data, Events) and isinstance(given.data, Events):
        if has_local_angles(data, exposure):
            data = with_local_angles(data, exposure, "zenith", "azimuth", "sidereal_time")
        if exposure.uptime is not None and given.data.time is not None:
            while_off = int(exposure.uptime.is_off(given.data.time).sum())
    notices = tuple(dict.fromkeys([*given.source.notices, *notes, *left_out]))
    return Observatory(data, exposure, replace(given.source, notices=notices), while_off)
