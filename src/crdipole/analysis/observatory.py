"""One observatory's data as the analysis uses them, with the account of what was left out."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np

from crdipole.analysis.questions import Bin, positive
from crdipole.caller import setting
from crdipole.data.counts import Counts, Data
from crdipole.data.observation import Observation
from crdipole.data.selection import dated, observe
from crdipole.data.source import Source
from crdipole.detector.exposure import Exposure
from crdipole.errors import InputError
from crdipole.sky.coordinates import Array

_STEADY_RATE = (
    "The data have no times, so the dipole of the Earth's orbit is taken off for a steady rate "
    "over their years. A rate that swings by 10% with the season would leave a dipole of 0.002%."
)


@dataclass(frozen=True)
class Observatory:
    """An observation and its account. `source.notices` lists all that was assumed or left out."""

    seen: Observation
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
        return _column(self.data, self.source, name, purpose)

    def in_bins(self, bins: Sequence[Bin]) -> Observation:
        """Its events in any of these energy bins; without bins, all its data."""
        return self.seen.part(_inside(self, bins)) if bins else self.seen


def _column(data: Data, source: Source, name: str, purpose: str) -> Array:
    if isinstance(data, Counts):
        raise refusal(
            source,
            f"{purpose} need single events, and these are counts in a map. Give the event list, "
            "or analyse one map for each.",
        )
    if (values := getattr(data, name)) is None:
        raise refusal(
            source,
            f"{purpose} need each event's {name}, and no such column was found. "
            f"Name it with {setting('columns', **{name: 'NAME'})}.",
        )
    return values


def _inside(observatory: Observatory, bins: Sequence[Bin]) -> Array:
    energy = observatory.column("energy", "energy bins")
    return reduce(np.logical_or, ((energy >= low) & (energy < high) for low, high in bins))


def _span(energy: Array) -> str:
    return f"the energies run from {energy.min():.3g} to {energy.max():.3g}"


def with_unused_named(observatory: Observatory, bins: Sequence[Bin]) -> Observatory:
    """With a notice of its events that lie in no energy bin."""
    if not bins or not (unused := np.count_nonzero(~_inside(observatory, bins))):
        return observatory
    source, span = observatory.source, _span(observatory.column("energy", "energy bins"))
    if unused == observatory.seen.event_count:
        raise refusal(
            source,
            f"no event lies in the energy bins; {span}. Give the bins in that unit, or convert "
            f"the energies with {setting('energy_scale')}.",
        )
    notice = f"{unused:,} events lie in no energy bin; {span}."
    return replace(observatory, source=replace(source, notices=(*source.notices, notice)))


def require_pivot(observatories: Sequence[Observatory], bins: Sequence[Bin], pivot: float) -> None:
    """Refuse energies in the bins that have no power, or an E₀ that seems to be in another unit."""
    for each in observatories:
        energy = each.column("energy", "energy laws")[_inside(each, bins) if bins else ...]
        if len(energy) and not 0 < energy.min() / 100 < pivot < 100 * energy.max():
            raise refusal(
                each.source,
                f"{setting('energy_law', pivot)} needs energies above zero and an E₀ near them, "
                f"but {_span(energy)}. Give E₀ in their unit, or state that unit with "
                f"{setting('units', energy='UNIT')}.",
            )


def refusal(source: Source, message: object) -> InputError:
    """An error that names the data."""
    return InputError(f"{source.path or source.file}: {message}")


def observatories_of(
    pairs: Sequence[tuple[Data, Exposure]], orbit: bool, **settings: Any
) -> list[Observatory]:
    """Prepare the data once for all the fits. Each setting is given once, or once for each."""
    columns = {}
    for name, value in settings.items():
        columns[name] = value if isinstance(value, list | tuple) else [value] * len(pairs)
        if len(columns[name]) != len(pairs):
            raise InputError(f"Give {name} once, or once for each of {len(pairs)} observatories.")
    names = [f"observatory {n + 1}" for n in range(len(pairs))] if pairs[1:] else ["the data"]
    sources = [
        given or data.source or Source(name, data.events)
        for given, (data, _), name in zip(columns.pop("source"), pairs, names, strict=True)
    ]
    if len({source.file for source in sources}) < len(sources):  # as in north/a.csv, south/a.csv
        sources = [
            replace(s, file=f"{s.file} ({name})") for s, name in zip(sources, names, strict=True)
        ]
    return [
        _observatory(
            data.replace(source=source),
            exposure,
            source,
            orbit,
            **{k: v[n] for k, v in columns.items()},
        )
        for n, ((data, exposure), source) in enumerate(zip(pairs, sources, strict=True))
    ]


def _observatory(
    data: Data,
    exposure: Exposure,
    source: Source,
    orbit: bool,
    *,
    cut: bool,
    equinox: str | None,
    years: tuple[float, float] | None,
    energy_scale: float | None,
) -> Observatory:
    if (factor := positive("energy_scale", energy_scale)) not in (None, 1):
        energy = _column(data, source, "energy", "energy scales")
        data, notice = (
            data.replace(energy=factor * energy),
            f"The energies are multiplied by {factor:g}.",
        )
        source = replace(source, notices=(*source.notices, notice))
    try:
        seen = observe(dated(data, equinox, years), exposure, cut).with_local_angles()  # type: ignore[type-var]
    except InputError as error:
        raise refusal(source, error) from None
    while_off, time = None, getattr(data, "time", None)
    if exposure.uptime is not None and time is not None:
        while_off = int(exposure.uptime.is_off(time).sum())
    steady = [_STEADY_RATE] * (orbit and bool(seen.data.dates.steady))
    notices = tuple(dict.fromkeys([*source.notices, *seen.assumed, *steady, *seen.notes]))
    return Observatory(seen, replace(source, notices=notices), while_off)
