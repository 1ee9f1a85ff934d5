"""The settings of an observatory."""

from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from crdipole.reading.site_settings import from_settings
from crdipole.study.config.checking import File, Fraction, Hour, Latitude, Number, Section, Zenith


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
