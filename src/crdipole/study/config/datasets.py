"""The settings of a real event list."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from crdipole.errors import are_edges, nearest
from crdipole.methods import find
from crdipole.reading.options import AZIMUTHS, FIELDS
from crdipole.study.config.checking import (
    File,
    Name,
    Number,
    Section,
    Zenith,
)
from crdipole.study.config.methods import Method, Methods


def _one_of(kind: str, choices: tuple[str, ...]) -> AfterValidator:
    def check(word: str) -> str:
        if word not in choices:
            raise ValueError(f"there is no {kind} '{word}'. {nearest(word, choices)}")
        return word

    return AfterValidator(check)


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
    methods: Methods[Method] = Field(default=["likelihood"], validate_default=True)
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
        if self.energy_bins and not are_edges(self.energy_bins):
            raise ValueError("energy_bins must be rising edges, such as [4, 8, inf].")
        for entry in self.methods:
            find(
                entry.method, tuple(entry.call(self.fit_quadrupole)["options"]), bool(self.combine)
            )
        return self
