"""The settings of a reading and of a site. This module is cheap to import, for `--help`."""

from collections.abc import Mapping
from dataclasses import dataclass, field

SKY = ("ra", "dec", "l", "b")
FIELDS = (*SKY, "weight", "energy", "time", "zenith", "azimuth", "sidereal_time", "id", "counts")

# Where azimuth starts, and its sense as seen from above. The first is the default.
AZIMUTHS = ("east-ccw", "east-cw", "north-cw", "north-ccw", "south-ccw", "south-cw")
EQUINOXES = ("J2000", "date", "B1950")
FRAMES = ("equatorial", "galactic")
ORDERINGS = ("ring", "nested")


@dataclass(frozen=True, kw_only=True)
class ReadingOptions:
    """What the user says about a file. Whatever is None or empty is taken from the file.

    `read_events` and `read_counts` describe each setting. `needed` are the fields that the analysis
    cannot do without, such as "energy" for energy bins. A doubt about one of those is a refusal.
    """

    columns: Mapping[str, str | int] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    azimuth: str | None = None
    table: str | None = None
    equinox: str | None = None
    years: tuple[float, float] | None = None
    input_frame: str | None = None
    ordering: str | None = None
    needed: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class UptimeSettings:
    """When an array was live: a table in a `file`, a harmonic, or `hours_off`. See `Uptime`."""

    file: str | None = None
    amplitude: float | None = None
    peak_hour: float = 0
    hours_off: tuple[float, float] | None = None
    fraction: float = 0


@dataclass(frozen=True, kw_only=True)
class SiteSettings:
    """An observatory as the command line or the config describes it. Angles are in degrees.

    Attributes:
        name: If it is one of `sites.SITES`, it brings that observatory's azimuth convention, and
            its position unless `latitude` is given.
        latitude: North-positive.
        longitude: East-positive.
        min_zenith: The smallest zenith angle that is kept.
        max_zenith: The largest. It is needed unless `exposure` or `full_sky` is given.
        uptime: When the array was live.
        exposure: A file with the whole exposure: a table against declination, or a HEALPix map.
        exposure_table: The column or table of that file.
        input_frame: That of the map, where its file does not say.
        ordering: That of the map, where its file does not say.
        full_sky: Whether the exposure is uniform over the whole sky.
    """

    name: str | None = None
    latitude: float | None = None
    longitude: float | None = None
    min_zenith: float = 0
    max_zenith: float | None = None
    uptime: UptimeSettings | None = None
    exposure: str | None = None
    exposure_table: str | None = None
    input_frame: str | None = None
    ordering: str | None = None
    full_sky: bool = False
