"""The one typed model of config.yaml. docs/study.md says what each key means."""

import copy
import math
from collections.abc import Mapping
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from crdipole.errors import InputError, nearest
from crdipole.flux import COMPONENTS, Flux
from crdipole.io.site_settings import from_settings
from crdipole.io.fields import AZIMUTHS, FIELDS
from crdipole.methods import FEWEST_EVENTS, find
from crdipole.simulation import MOST_EVENTS
from crdipole.study.checking import File, Name, Named, Number, OneOrMore, Section, Whole

Ra = Annotated[Number, Field(ge=-360, le=360)]
Latitude = Annotated[Number, Field(ge=-90, le=90)]
Zenith = Annotated[Number, Field(ge=0, le=90)]
Fraction = Annotated[Number, Field(ge=0, le=1)]
Hour = Annotated[Number, Field(ge=0, le=24)]
Count = Annotated[Whole, Field(ge=1)]
EventCount = Annotated[Whole, Field(ge=FEWEST_EVENTS, le=MOST_EVENTS)]


def _one_of(kind: str, choices: tuple[str, ...]) -> AfterValidator:
    def check(word: str) -> str:
        if word not in choices:
            raise ValueError(f"there is no {kind} '{word}'. {nearest(word, choices)}")
        return word

    return AfterValidator(check)


class Downtime(Section):
    """A site's `uptime`: a file, a harmonic, or hours off."""

    file: File | None = None
    amplitude: Fraction | None = None
    peak_hour: Hour = 0
    hours_off: tuple[Hour, Hour] | None = None
    fraction: Fraction = 0

    @classmethod
    def expand(cls, given: Any) -> Any:
        return {"file": given} if isinstance(given, str) else given

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        kinds = [{"file"}, {"amplitude", "peak_hour"}, {"hours_off"}, {"hours_off", "fraction"}]
        if self.model_fields_set not in kinds:
            raise ValueError(
                "give a file's name, or {amplitude, peak_hour}, or {hours_off: [from, to]} with "
                "the fraction that is still live then."
            )
        return self


class Site(Section):
    """An observatory."""

    latitude: Latitude | None = None
    longitude: Annotated[Number, Field(ge=-180, le=360)] | None = None
    min_zenith: Zenith = 0
    max_zenith: Zenith | None = None
    uptime: Downtime | None = None
    table: File | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.table and (self.uptime or self.min_zenith or self.max_zenith):
            raise ValueError("a table gives the whole exposure. Leave out uptime and the zeniths.")
        if not self.table and (self.latitude is None or self.max_zenith is None):
            raise ValueError("give latitude and max_zenith, or a table of the exposure.")
        if self.uptime and self.uptime.file and self.longitude is None:
            raise ValueError("an uptime file needs the site's longitude. Add it.")
        if not self.table:  # files are read by the job that makes the exposure
            described = self.uptime is None or self.uptime.file is None
            from_settings(self.model_dump(exclude=None if described else {"uptime"}))
        return self


class Dipole(Section):
    """A scenario's dipole."""

    amplitude: Fraction
    ra: Ra
    dec: Latitude


class Quadrupole(Section):
    """An axial quadrupole, or the components of a general one."""

    amplitude: Annotated[Number, Field(ge=-1, le=2)] | None = None
    ra: Ra | None = None
    dec: Latitude | None = None
    xx: Number = 0
    yy: Number = 0
    zz: Number = 0
    xy: Number = 0
    xz: Number = 0
    yz: Number = 0

    @classmethod
    def expand(cls, given: Any) -> Any:
        if isinstance(given, bool) or given in ("true", "false"):
            raise ValueError("this key describes the flux. To fit one, write fit_quadrupole: true.")
        return given

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        given = self.model_fields_set
        if given != {"amplitude", "ra", "dec"} and not given <= COMPONENTS.keys():
            raise ValueError("give either amplitude, ra and dec, or the components xx, yy, ... yz.")
        return self

    def tensor(self) -> Any:
        """Q."""
        if self.amplitude is None or self.ra is None or self.dec is None:
            return [[getattr(self, "".join(sorted(i + j))) for j in "xyz"] for i in "xyz"]
        return Flux.quadrupole(self.amplitude, ra=self.ra, dec=self.dec).tensor


class Method(Section):
    """A method, or a variant of one under a `name` of its own."""

    method: str
    name: Name
    fit_quadrupole: bool | None = None
    options: dict[str, Number] = {}

    @classmethod
    def expand(cls, given: Any) -> Any:
        given = {"method": given} if isinstance(given, str) else given
        if isinstance(given, Mapping) and isinstance(given.get("method"), str):
            find(given["method"])
            return {"name": given["method"], **given}
        return given

    def call(self, fit_quadrupole: bool) -> dict[str, Any]:
        """The method and its keywords, where its scenario or dataset has this `fit_quadrupole`."""
        wanted = fit_quadrupole if self.fit_quadrupole is None else self.fit_quadrupole
        options = {**self.options, **({"quadrupole": True} if wanted else {})}
        return {"method": self.method, "options": options}


class ScenarioMethod(Method):
    """The variants that only make sense where the truth is known."""

    ignore_uptime: bool = False
    true_axis: bool = False
    only_site: Name | None = None


def _distinct(methods: list[Any]) -> list[Any]:
    names = [method.name.lower() for method in methods]
    if not names:
        raise ValueError("the list is empty. Name a method, such as likelihood.")
    for name in names:
        if names.count(name) > 1:
            raise ValueError(f"'{name}' is listed twice. Give each variant a name of its own.")
    return methods


class Scenario(Section):
    """An ensemble of simulated skies, or a grid of ensembles."""

    site: Annotated[OneOrMore[Name], Field(min_length=1)]
    events: OneOrMore[EventCount]
    skies: Count
    dipole: Dipole | None = None
    quadrupole: Quadrupole | None = None
    methods: Annotated[OneOrMore[ScenarioMethod], AfterValidator(_distinct)] = Field(
        default=["likelihood"], validate_default=True
    )  # type: ignore[assignment]
    fit_quadrupole: bool = False
    vary: dict[str, Annotated[list[Any], Field(min_length=1)]] = {}
    batch_size: Count | None = None
    keep_skies: bool | None = None
    example: bool = True
    description: str = ""

    @classmethod
    def expand(cls, given: Any) -> Any:
        """A setting that is varied need not be given as well."""
        if isinstance(given, Mapping) and isinstance(given.get("vary"), Mapping):
            for key, values in given["vary"].items():
                head, _, rest = str(key).partition(".")
                if head not in VARIABLE:
                    raise ValueError(f"vary cannot take '{key}'. {nearest(head, VARIABLE)}")
                if isinstance(values, list) and values and not (head == "site" and rest):
                    given = with_setting(given, key, values[0])
        return given

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if len(self.events) not in (1, len(self.site)) or sum(self.events) > MOST_EVENTS:
            raise ValueError(
                f"give events once, or once for each site, and {MOST_EVENTS:,} in all at most."
            )
        self.flux()
        for entry in self.methods:
            if entry.only_site and entry.only_site not in self.site:
                raise ValueError(f"only_site: '{entry.only_site}' is not this scenario's site.")
            if entry.true_axis and not self.dipole:
                raise ValueError("true_axis needs a dipole. Add one; its amplitude may be 0.")
            options = [*entry.call(self.fit_quadrupole)["options"], *["axis"] * entry.true_axis]
            find(entry.method, tuple(options), len(self.site) > 1 and not entry.only_site)
        return self

    def flux(self) -> Flux:
        """The sum of the dipole and the quadrupole."""
        vector = Flux.dipole(**self.dipole.model_dump()).vector if self.dipole else (0, 0, 0)
        return Flux(vector, self.quadrupole.tensor() if self.quadrupole else None)


VARIABLE = ("site", "events", "skies", "dipole", "quadrupole", "fit_quadrupole")


def with_setting(settings: Mapping[str, Any], key: str, value: Any) -> dict[str, Any]:
    """A copy of nested settings, with one of them set by its dotted key."""
    head, _, rest = key.partition(".")
    inner = settings.get(head)
    if rest:
        value = with_setting(inner if isinstance(inner, Mapping) else {}, rest, value)
    return {**settings, head: copy.deepcopy(value)}


FieldName = Annotated[str, _one_of("field", FIELDS)]


class Dataset(Section):
    """A real event list, or the joint fit of several."""

    path: File | None = None
    url: Annotated[str, Field(pattern=r"^https?://")] | None = None
    sha256: Annotated[str, Field(pattern=r"^[0-9a-fA-F]{64}$")] | None = None
    combine: list[Name] = []
    site: Name | None = None
    min_zenith: Zenith | None = None
    max_zenith: Zenith | None = None
    cut: bool = False
    columns: dict[FieldName, str] = {}
    units: dict[FieldName, str] = {}
    azimuth: Annotated[str, _one_of("convention", AZIMUTHS)] | None = None
    methods: Annotated[OneOrMore[Method], AfterValidator(_distinct)] = Field(
        default=["likelihood"], validate_default=True
    )  # type: ignore[assignment]
    fit_quadrupole: bool = False
    energy_bins: list[Annotated[float, Field(allow_inf_nan=True)]] = []
    frame: Literal["equatorial", "galactic"] = "equatorial"
    smoothing: Annotated[Number, Field(ge=4, le=90)] = 45
    description: str = ""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if [bool(self.path), bool(self.url), bool(self.combine)].count(True) != 1:
            raise ValueError("give one of path, url (with sha256) and combine.")
        if self.url and not self.sha256:
            raise ValueError("a url needs the file's sha256, to verify the download. Add it.")
        if not self.combine and not self.site:
            raise ValueError("site is missing. Add the name of one of the sites.")
        if self.combine:
            if not 2 <= len(self.combine) == len(set(self.combine)):
                raise ValueError("combine takes two datasets or more, each once.")
            own = {"combine", "methods", "fit_quadrupole", "energy_bins", "description"}
            for key in sorted(self.model_fields_set - own):
                raise ValueError(f"{key} belongs to the datasets that are combined. Move it there.")
        edges = self.energy_bins
        rising = len(edges) > 1 and all(a < b for a, b in pairwise(edges))
        if edges and not (rising and math.isfinite(edges[0])):
            raise ValueError("energy_bins must be rising edges, such as [4, 8, inf].")
        for entry in self.methods:
            find(
                entry.method, tuple(entry.call(self.fit_quadrupole)["options"]), bool(self.combine)
            )
        return self


class Paper(Section):
    """The scenario that stands for each of the paper's simulations."""

    table1: Name
    table1_many: Name
    quadrupole_as_dipole: Name
    amplitude_error: Name
    dipole_400k: Name
    quadrupole_400k: Name


class Precision(Section):
    """The forecast against a site's latitude."""

    events: EventCount
    max_zeniths: Annotated[list[Annotated[Zenith, Field(ge=5)]], Field(min_length=1)]


class Calibration(Section):
    """The grid of the `calibration` target."""

    sites: OneOrMore[Name]
    events: OneOrMore[EventCount]
    methods: Annotated[OneOrMore[Method], AfterValidator(_distinct)]
    standard_errors: list[Annotated[Number, Field(gt=0)]]
    amplitudes: list[Annotated[Fraction, Field(gt=0)]]
    declinations: list[Latitude]
    skies: Annotated[Whole, Field(ge=10)]
    isotropic_skies: Annotated[Whole, Field(ge=10)]
    bias_events: EventCount
    bias_skies: Annotated[Whole, Field(ge=10)]


class Config(Section):
    """The whole study."""

    seed: Annotated[Whole, Field(ge=0, lt=2**128)]
    batch_size: Count
    keep_skies: bool
    only: OneOrMore[Name] | None = None
    sites: Named[Site]
    scenarios: Named[Scenario] = {}
    datasets: Named[Dataset] = {}
    paper: Paper
    precision: Precision
    calibration: Calibration

    @model_validator(mode="after")
    def _references(self) -> Self:
        """Sites are looked up as the jobs are planned; these are the other names."""
        entries = {**self.scenarios, **self.datasets}
        for name in self.only or []:
            if name not in entries:
                raise InputError(f"only: there is no scenario '{name}'. {nearest(name, entries)}")
        lists = [name for name, dataset in self.datasets.items() if not dataset.combine]
        for name, dataset in self.datasets.items():
            for part in set(dataset.combine) - set(lists):
                raise InputError(
                    f"datasets.{name}.combine: there is no list '{part}'. {nearest(part, lists)}"
                )
        return self
