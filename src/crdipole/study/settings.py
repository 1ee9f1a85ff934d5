"""The settings that a study's jobs take, made from the checked config by `jobs.plan`.

They are plain dataclasses, since pydantic would add half to the time that each of the many short
jobs takes to start. Angles are in degrees.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

from crdipole.detector.efficiency import Efficiency
from crdipole.reading.options import ReadingOptions, SiteSettings

Direction = tuple[float, float]  # right ascension and declination
Options = Mapping[str, bool | float | Direction]


@dataclass(frozen=True)
class MethodCall:
    """A method as a scenario or a dataset calls it.

    Attributes:
        name: The name of its rows in the tables.
        method: The name of the method's file.
        options: Its keywords. `quadrupole` is among them only if it is True.
        sites: Which of a scenario's sites it fits, counted from 0.
        ignore_uptime: Whether it is told that the array was always live.
    """

    name: str
    method: str
    options: Options = field(default_factory=dict)
    sites: tuple[int, ...] = (0,)
    ignore_uptime: bool = False


@dataclass(frozen=True, kw_only=True)
class Skies:
    """A run of simulated skies: all that they depend on, beside the exposures.

    Attributes:
        seed: Sky k depends on this, on `name` and on k.
        name: The scenario's name.
        events: The number of events in a sky, at each site.
        flux: `Flux.parameters` of the true flux.
        higher_multipoles: C_l from l = 2. Each sky draws its own a_lm, which add to that flux.
        count: The number of skies.
        first: The number of the first one.
        efficiencies: For each site, the efficiency that the fit is not told of. Empty if ideal.
        nside: If given, a sky is a HEALPix map of counts and not an event list.
        sidereal_bins: If given too, it is this many local maps.
    """

    seed: int
    name: str
    events: tuple[int, ...]
    flux: tuple[float, ...]
    higher_multipoles: tuple[float, ...] = ()
    count: int
    first: int = 0
    efficiencies: tuple[Efficiency | None, ...] = ()
    nside: int | None = None
    sidereal_bins: int | None = None


@dataclass(frozen=True, kw_only=True)
class Ensemble:
    """A scenario, or one of the ensembles that its `vary` makes.

    Attributes:
        varied: The values that the scenario's `vary` takes here, by their dotted key.
        sites: The names of its exposures.
        skies: All of its skies.
        methods: The methods that fit them.
        towards: The axis of the true dipole, or else of the axial quadrupole.
    """

    varied: Mapping[str, bool | int | float | str]
    sites: tuple[str, ...]
    skies: Skies
    methods: tuple[MethodCall, ...]
    towards: Direction | None


@dataclass(frozen=True)
class Download:
    """A published file."""

    url: str
    sha256: str


@dataclass(frozen=True, kw_only=True)
class SiteFiles:
    """The data of one observatory.

    Attributes:
        name: The name of the dataset that describes them.
        paths: The user's own files. Empty if a job downloads or bins the data first.
        options: How to read them.
        site: The observatory.
        cut: Whether events outside the zenith band are left out, rather than refused.
        energy_scale: The factor of its energies, if any.
        sha256: The checksum that the file must have, if any.
    """

    name: str
    paths: tuple[str, ...]
    options: ReadingOptions
    site: SiteSettings
    cut: bool
    energy_scale: float | None = None
    sha256: str = ""


@dataclass(frozen=True)
class Binning:
    """One event list, and the local maps to make of it."""

    observed: SiteFiles
    nside: int
    sidereal_bins: int

    @property
    def cells(self) -> int:
        """The pixels of all the maps."""
        return 12 * self.nside**2 * self.sidereal_bins


@dataclass(frozen=True)
class PageSection:
    """A scenario or a dataset on the study's page. `figures` has the kinds that are drawn."""

    description: str
    figures: tuple[str, ...]
    has_downtime: bool = False
    refused_by: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class PageSettings:
    """The contents of the study's page.

    Attributes:
        config: The resolved config, as YAML.
        roles: For each of the paper's simulations that is run, its scenario.
        figures: The paper's own figures that are drawn, each with its kind.
        scenarios: The scenarios that are run.
        datasets: The datasets that are analysed.
    """

    config: str
    roles: Mapping[str, str]
    figures: Mapping[str, str]
    scenarios: Mapping[str, PageSection]
    datasets: Mapping[str, PageSection]
