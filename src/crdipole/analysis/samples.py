"""Fitting and checking the events of each energy bin."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np

from crdipole.analysis.harmonics import Harmonic, controls, in_right_ascension
from crdipole.analysis.lists import EventList, load
from crdipole.analysis.precession import precession_warnings
from crdipole.analysis.zenith import zenith_check
from crdipole.describe import probability
from crdipole.downtime_weights import flattening
from crdipole.errors import FitError, InputError
from crdipole.events import Events
from crdipole.methods import FEWEST_EVENTS, find, fit
from crdipole.probability import RARE
from crdipole.result import Fit

HARMONICS = ("rayleigh", "second_harmonic", "solar", "antisidereal")


@dataclass
class Sample:
    """The events of one energy bin, at each observatory, and what was found in them."""

    energy: tuple[float, float] | None
    events: list[Events]
    fits: dict[str, Fit] = field(default_factory=dict)
    failures: dict[str, str] = field(default_factory=dict)
    harmonics: dict[str, Harmonic] = field(default_factory=dict)
    zenith: dict[str, float] | None = None
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Analysis:
    """The lists that were read, and a sample for each energy bin."""

    lists: list[EventList]
    methods: list[str]
    samples: list[Sample]

    def to_dict(self) -> dict[str, Any]:
        """As `crdipole fit --json` prints it. An open end of an energy bin is None."""
        samples = [
            {
                "events": sum(map(len, sample.events)),
                "energy": sample.energy
                and [e if math.isfinite(e) else None for e in sample.energy],
                **{name: sample.harmonics.get(name) for name in HARMONICS},
                "zenith_check": sample.zenith,
                "fits": {
                    name: sample.fits[name].to_dict() if name in sample.fits else None
                    for name in self.methods
                },
                "failures": sample.failures,
                "warnings": sample.warnings,
            }
            for sample in self.samples
        ]
        return {"lists": [entry.account for entry in self.lists], "samples": samples}


def analyse(settings: dict[str, Any]) -> Analysis:
    """`settings` has `lists` for `load`, `methods` (name → method and options) and `energy_bins`.

    A method that fails in a sample is reported there. If nothing at all can be fitted, that is
    an error.
    """
    methods = settings["methods"]
    for entry in methods.values():
        find(entry["method"], tuple(entry["options"]), len(settings["lists"]) > 1)
    lists = [load(entry) for entry in settings["lists"]]
    samples = _split(lists, settings["energy_bins"])
    exposures = [entry.exposure for entry in lists]
    for sample in samples:
        for name, entry in methods.items():
            try:
                sample.fits[name] = fit(
                    sample.events, exposures, entry["method"], **entry["options"]
                )
            except FitError as error:
                sample.failures[name] = str(error)
        if len(lists) == 1 and len(sample.events[0]) >= FEWEST_EVENTS:
            _check(sample, lists[0])
    if not any(sample.fits for sample in samples):
        name, reason = next(iter(max(samples, key=lambda s: len(s.events[0])).failures.items()))
        raise FitError(f"{lists[0].account['file']}: {name}: {reason}")
    return Analysis(lists, list(methods), samples)


def _split(lists: list[EventList], edges: Sequence[float] | None) -> list[Sample]:
    if not edges:
        return [Sample(None, [entry.events for entry in lists])]
    samples = [Sample((low, high), []) for low, high in pairwise(edges)]
    for entry in lists:
        energy = entry.events.energy
        if energy is None:
            raise InputError(
                f"{entry.account['file']}: energy bins need a column of energies, and none was "
                "found. Name it with --column energy=NAME."
            )
        for sample, (low, high) in zip(samples, pairwise(edges), strict=True):
            sample.events.append(entry.events[(energy >= low) & (energy < high)])
        unused = len(energy) - sum(len(sample.events[-1]) for sample in samples)
        span = f"the energies run from {energy.min():.3g} to {energy.max():.3g}"
        if unused == len(energy):
            raise InputError(
                f"{entry.account['file']}: no event lies in the energy bins; {span}. "
                "Give the bins in that unit."
            )
        if unused:
            entry.account["notices"].append(f"{unused:,} events lie in no energy bin; {span}.")
    for sample in samples:
        if not any(map(len, sample.events)):
            sample.warnings.append("This energy bin is empty.")
    return samples


def _check(sample: Sample, source: EventList) -> None:
    """The harmonics and the checks that a referee would ask for."""
    events, exposure = sample.events[0], source.exposure
    try:
        sample.harmonics |= in_right_ascension(events, flattening(exposure, len(events)))
    except FitError as error:
        sample.warnings.append(f"There are no harmonics in right ascension. {error}")
    if events.time is not None:
        found = controls(events)
        sample.harmonics |= found
        for name, harmonic in found.items():
            if harmonic["p_value"] < RARE:
                sample.warnings.append(
                    f"The {name} harmonic should be noise, but has P "
                    f"{probability(harmonic['p_value'])}. "
                    "The rate varies with time, so unless the weights or the uptime account for "
                    "that, the sidereal signal is suspect. east_west is immune to it."
                )
    sample.warnings += precession_warnings(events, exposure)
    dipoles = [result.dipole for result in sample.fits.values() if len(result.parameters) > 2]
    sample.zenith = zenith_check(events, exposure, dipoles[0] if dipoles else np.zeros(3))
    if sample.zenith and sample.zenith["p_value"] < RARE:
        assert events.zenith is not None
        least, most = events.zenith.min(), events.zenith.max()
        narrower = least > exposure.min_zenith + 10 or most < exposure.max_zenith - 2
        flags = f"{f'--min-zenith {least:.0f} ' * bool(least > 10)}--max-zenith {most:.0f}"
        sample.warnings.append(
            "The zenith angles disagree with the assumed exposure "
            f"(P {probability(sample.zenith['p_value'])}), so d_z is suspect: where a method "
            f"relies on that exposure, it is shifted by about {100 * sample.zenith['z_shift']:+.1f}"
            "%. The method likelihood_zenith does not rely on it."
            + (f" They fill only part of the band: {flags} would fit." if narrower else "")
        )
