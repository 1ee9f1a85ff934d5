"""The settings of the `calibration` target."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from crdipole.methods import FEWEST_EVENTS
from crdipole.simulation.skies import MOST_COUNTS
from crdipole.study.config.checking import (
    Count,
    EventCount,
    Fraction,
    Latitude,
    Name,
    Named,
    OneOrMore,
    Section,
    Whole,
)
from crdipole.study.config.methods import Method, Methods
from crdipole.study.config.scenarios import Positive, require_possible_skies
from crdipole.study.config.sites import TrueEfficiency

FEWEST_SKIES = 10

Amplitude = Annotated[Fraction, Field(gt=0)]
SkyCount = Annotated[Whole, Field(ge=FEWEST_SKIES)]
Sites = Annotated[OneOrMore[Name], Field(min_length=1)]

# For a config that gives only some of `sites`, `events` and `methods`.
_USUAL = {
    "sites": ["auger", "telescope_array", "equator"],
    "events": [300, 30_000],
    "methods": [
        "likelihood",
        "likelihood_zenith",
        "chi2_rayleigh",
        "sap",
        "rayleigh_azimuth",
        "east_west",
    ],
}


class Grid(Section):
    """Each of some methods at each of some sites, with each of some numbers of events."""

    sites: Sites
    events: Annotated[
        OneOrMore[Annotated[Whole, Field(ge=FEWEST_EVENTS, le=MOST_COUNTS)]], Field(min_length=1)
    ]
    methods: Methods[Method]
    standard_errors: list[Positive] | None = None
    amplitudes: list[Amplitude] | None = None
    declinations: list[Latitude] | None = None
    skies_factor: Positive = 1
    true_efficiency: TrueEfficiency | None = None
    rate_swing: Fraction = 0
    nside: Count | None = None
    sidereal_bins: Count | None = None

    @model_validator(mode="after")
    def _possible(self) -> Self:
        require_possible_skies(max(self.events), self.nside, self.sidereal_bins, self.methods)
        return self


class Calibration(Section):
    """The grids, and what they share."""

    sites: Sites | None = None
    events: Annotated[OneOrMore[EventCount], Field(min_length=1)] | None = None
    methods: Methods[Method] | None = None
    grids: Named[Grid] = {}
    standard_errors: list[Positive]
    amplitudes: list[Amplitude]
    declinations: list[Latitude]
    skies: SkyCount
    isotropic_skies: SkyCount
    bias_events: EventCount
    bias_skies: SkyCount

    def chosen_grids(self) -> dict[str, Grid]:
        """A config that sets `sites`, `events` or `methods` asks for that one grid alone."""
        own = {key: value for key in _USUAL if (value := getattr(self, key))}
        return (
            self.grids if self.grids and not own else {"chosen": Grid.model_validate(_USUAL | own)}
        )
