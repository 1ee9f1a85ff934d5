"""The settings of real data: event lists or maps of counts."""

from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from crdipole.analysis.questions import bins_of, directions_of, flaws_of
from crdipole.detector.pixels import require_size
from crdipole.methods import find, require_counts
from crdipole.reading.files import find_files
from crdipole.reading.options import AZIMUTHS, EQUINOXES, FIELDS, ReadingOptions
from crdipole.sky.orbit import SPECTRAL_INDEX, spectral_index_of
from crdipole.study.config.checking import (
    Count,
    Frame,
    Name,
    Number,
    Ordering,
    Section,
    Whole,
    Zenith,
    one_of,
)
from crdipole.study.config.methods import Method, Methods

FieldName = Annotated[str, one_of("field", FIELDS)]
Edges = list[Annotated[float, Field(allow_inf_nan=True)]]

# The settings of an analysis, which a joint fit takes over from its members if they agree.
SHARED_KEYS = (
    *("energy_bins", "energy_law", "towards", "systematic", "fit_quadrupole", "periods", "lmax"),
    *("spectral_index", "frame", "smoothing"),
)
# What a joint fit may set. All else belongs to the datasets that it combines.
_OF_THE_ANALYSIS = {"combine", "methods", "description", *SHARED_KEYS}


def files_of(path: str | list[str]) -> tuple[str, ...]:
    """The files that a dataset's `path` names: one, a pattern, or a list of either."""
    given = [str(Path(each).expanduser()) for each in ([path] if isinstance(path, str) else path)]
    return tuple(find_files(given))


def _found(path: str | list[str]) -> str | list[str]:
    files_of(path)  # which refuses a pattern that fits no file
    return path


def _bins(energy_bins: Any) -> list[list[float]]:
    return [list(edges) for edges in bins_of(energy_bins)]


class Dataset(Section):
    """One observatory's data, or the joint fit of several."""

    path: Annotated[str | list[str], AfterValidator(_found)] | None = None
    url: Annotated[str, Field(pattern=r"^https?://")] | None = None
    sha256: Annotated[str, Field(pattern=r"^[0-9a-fA-F]{64}$")] | None = None
    combine: list[Name] = []
    site: Name | None = None
    min_zenith: Zenith | None = None
    max_zenith: Zenith | None = None
    cut: bool = False
    columns: dict[FieldName, str] = {}
    units: dict[FieldName, str] = {}
    azimuth: Annotated[str, one_of("convention", AZIMUTHS)] | None = None
    table: str | None = None
    exposure_table: str | None = None
    equinox: Annotated[str, one_of("equinox", EQUINOXES)] | None = None
    years: tuple[Number, Number] | None = None
    input_frame: Frame | None = None
    ordering: Ordering | None = None
    nside: Count | None = None
    sidereal_bins: Count | None = None
    methods: Methods[Method] | None = None
    fit_quadrupole: bool = False
    energy_scale: Annotated[Number, Field(gt=0)] | None = None
    energy_bins: Annotated[list[Edges], BeforeValidator(_bins)] = []
    energy_law: Annotated[Number, Field(gt=0)] | None = None
    towards: Annotated[
        list[str], BeforeValidator(lambda v: [d.name for d in directions_of(v)])
    ] = []
    systematic: Annotated[dict[str, float], BeforeValidator(flaws_of)] = {}
    periods: Annotated[Whole, Field(ge=2)] | None = None
    lmax: Annotated[Whole, Field(ge=1, le=64)] | None = None
    spectral_index: Annotated[float | None, BeforeValidator(spectral_index_of)] = SPECTRAL_INDEX
    frame: Frame = "equatorial"
    smoothing: Annotated[Number, Field(ge=4, le=90)] = 45
    description: str = ""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if [bool(self.path), bool(self.url), bool(self.combine)].count(True) != 1:
            raise ValueError("give one of path, url (with sha256) and combine.")
        if self.url and not self.sha256:
            raise ValueError("a url needs the file's sha256, to verify the download. Add it.")
        if self.path and self.sha256 and len(files_of(self.path)) > 1:
            raise ValueError("sha256 is the checksum of one file, and path names several.")
        if not self.combine and not self.site:
            raise ValueError("site is missing. Add the name of one of the sites.")
        if self.combine:
            if not 2 <= len(self.combine) == len(set(self.combine)):
                raise ValueError("combine takes two datasets or more, each once.")
            for key in sorted(self.model_fields_set - _OF_THE_ANALYSIS):
                raise ValueError(f"{key} belongs to the datasets that are combined. Move it there.")
        return self

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.years and self.years[0] > self.years[1]:
            raise ValueError("years are the first and the last, such as [2024, 2035].")
        if size := self.map_size():
            require_size(*size)
            if keys := self.keys_that_need_events():
                raise ValueError(
                    f"maps of counts keep no energies or dates. Leave out {' and '.join(keys)}, "
                    "or nside and sidereal_bins."
                )
        for entry in self.methods or ():
            find(entry.method, tuple(entry.call(self.fit_quadrupole).options), bool(self.combine))
            if size:
                require_counts(entry.method, local=True)
        return self

    def keys_that_need_events(self) -> list[str]:
        """Those of its keys that use each event's energy or time."""
        keys = ("energy_bins", "energy_law", "energy_scale", "periods")
        return [key for key in keys if getattr(self, key)]

    def map_size(self) -> tuple[int, int] | None:
        """The nside and sidereal bins of the local maps, if the event lists are to be binned."""
        if self.nside is None and self.sidereal_bins is None:
            return None
        return self.nside or 64, self.sidereal_bins or 360

    def reading_options(self, needed: tuple[str, ...]) -> ReadingOptions:
        """How to read its files, for an analysis that needs these fields."""
        keys = ("columns", "units", "azimuth", "table", "equinox", "years", "input_frame")
        given = {key: getattr(self, key) for key in keys}
        return ReadingOptions(**given, ordering=self.ordering, needed=needed)
