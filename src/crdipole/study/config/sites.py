"""The settings of an observatory."""

import math
from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from crdipole.detector.efficiency import Efficiency
from crdipole.reading.options import SiteSettings, UptimeSettings
from crdipole.reading.site_settings import exposure_of
from crdipole.sky.sites import SITES, locate, site_key
from crdipole.study.config.checking import (
    File,
    Fraction,
    Frame,
    Hour,
    Latitude,
    Number,
    Ordering,
    Section,
    Zenith,
    known_keys,
    number,
)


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


def _efficiency(given: Any) -> Any:
    """The keys of `Efficiency`, as numbers. It checks their ranges itself."""
    given = known_keys(given, [field.name for field in fields(Efficiency)])
    return (
        {key: number(value) for key, value in given.items()} if isinstance(given, dict) else given
    )


TrueEfficiency = Annotated[Efficiency, BeforeValidator(_efficiency)]


class Site(Section):
    """An observatory."""

    latitude: Latitude | None = None
    longitude: Annotated[Number, Field(ge=-180, le=360)] | None = None
    min_zenith: Zenith = 0
    max_zenith: Zenith | None = None
    uptime: Downtime | None = None
    exposure: File | None = None
    table: File | None = None  # another name for `exposure`
    exposure_table: str | None = None
    input_frame: Frame | None = None
    ordering: Ordering | None = None
    full_sky: bool = False
    true_efficiency: TrueEfficiency | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        whole = [key for key in ("exposure", "table", "full_sky") if getattr(self, key)]
        if len(whole) > 1:
            raise ValueError(f"give only one of {' and '.join(whole)}.")
        if whole and (self.uptime or self.min_zenith or self.max_zenith):
            raise ValueError(
                f"{whole[0]} gives the whole exposure. Leave out uptime and the zeniths."
            )
        if whole and self.true_efficiency:
            raise ValueError(
                f"true_efficiency needs zenith angles, which {whole[0]} does not give. Describe "
                "the site by latitude and max_zenith."
            )
        if not whole and (self.latitude is None or self.max_zenith is None):
            raise ValueError("give latitude and max_zenith, a file as exposure, or full_sky: true.")
        if (self.input_frame or self.ordering) and not (self.exposure or self.table):
            raise ValueError("input_frame and ordering describe a map. Give its file as exposure.")
        if self.exposure_table and not (self.exposure or self.table):
            raise ValueError("exposure_table names a part of a file. Give that file as exposure.")
        has_file = self.uptime and self.uptime.file
        if has_file and self.longitude is None:
            raise ValueError("an uptime file needs the site's longitude. Add it.")
        if not whole:  # files are read by the job that makes the exposure
            exposure_of(replace(self.settings(), uptime=None) if has_file else self.settings())
        return self

    def aperture(self) -> float:
        """sin²θ_max − sin²θ_min, to which the rate of a flat array is proportional."""
        low, high = (math.sin(math.radians(z)) for z in (self.min_zenith, self.max_zenith or 90))
        return high**2 - low**2

    def settings(self, name: str | None = None) -> SiteSettings:
        """All that a fit is told of the site. A known `name` brings its azimuth convention."""
        same = self.model_dump(exclude={"uptime", "exposure", "table", "true_efficiency"})
        uptime = UptimeSettings(**dict(self.uptime)) if self.uptime else None
        return SiteSettings(name=name, uptime=uptime, exposure=self.exposure or self.table, **same)


def with_position(name: str, site: Any) -> Any:
    """A site that has a known observatory's name, and no latitude, is at that observatory."""
    if isinstance(site, Mapping) and site_key(name) in SITES and site.get("latitude") is None:
        return dict(zip(("latitude", "longitude"), locate(name), strict=True)) | {
            key: value for key, value in site.items() if value is not None
        }
    return site
