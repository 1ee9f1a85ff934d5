"""One observatory's data as the analysis uses them, with the account of what was left out."""

from dataclasses import dataclass, replace
from typing import Any

from crdipole.caller import setting
from crdipole.data.counts import Counts, Data
from crdipole.data.events import Events
from crdipole.data.observation import Seen
from crdipole.data.selection import dated, observe
from crdipole.data.source import Source
from crdipole.detector.exposure import Exposure
from crdipole.errors import InputError
from crdipole.sky.coordinates import Array


@dataclass(frozen=True)
class Observatory:
    """An observation and its account. `source.notices` lists all that was assumed or left out."""

    seen: Seen
    source: Source
    events_while_off: int | None = None

    @property
    def data(self) -> Data:
        """The events or counts that are used."""
        return self.seen.data

    @property
    def exposure(self) -> Exposure:
        """What the observatory sees."""
        return self.seen.exposure

    def to_dict(self) -> dict[str, Any]:
        """An entry of `lists` in the JSON."""
        account = {**self.source.to_dict(), "site": self.exposure.describe()}
        if self.exposure.uptime is not None:
            account["events_while_off"] = self.events_while_off
        return account

    def column(self, name: str, purpose: str) -> Array:
        """A column of the events. `purpose` is what needs it, in the plural."""
        if self.seen.kind != "events":
            raise refusal(
                self.source,
                f"{purpose} need single events, and these are counts in a map. Give the event "
                "list, or analyse one map for each.",
            )
        if (values := getattr(self.data, name)) is None:
            raise refusal(
                self.source,
                f"{purpose} need each event's {name}, and no such column was found. "
                f"Name it with {setting('columns', **{name: 'NAME'})}.",
            )
        return values


def refusal(source: Source, message: object) -> InputError:
    """An error that names the data."""
    return InputError(f"{source.path or source.file}: {message}")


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
    source = source or data.source or Source(name, data.events)
    try:
        seen = observe(dated(data, equinox, years), exposure, cut).with_local_angles()  # type: ignore[type-var]
    except InputError as error:
        raise refusal(source, error) from None
    while_off, time = None, getattr(data, "time", None)
    if exposure.uptime is not None and time is not None:
        while_off = int(exposure.uptime.is_off(time).sum())
    notices = tuple(dict.fromkeys([*source.notices, *seen.assumed, *seen.notes]))
    return Observatory(seen, replace(source, notices=notices), while_off)
