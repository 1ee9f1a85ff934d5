"""The exposure of a site as the config or the command line describes it."""

from typing import Any

from crdipole.errors import InputError
from crdipole.exposure import Exposure
from crdipole.uptime import Uptime


def from_settings(site: dict[str, Any]) -> Exposure:
    """The readers are imported only for a site that names a file, as they bring in pandas."""
    place = {key: site.get(key) for key in ("latitude", "longitude")}
    if site.get("table"):
        from crdipole.reading.site_tables import read_exposure_table

        dec, omega = read_exposure_table(site["table"])
        try:
            return Exposure.tabulated(dec=dec, omega=omega, **place)
        except InputError as error:
            raise InputError(f"{site['table']}: {error}") from None
    return Exposure(
        min_zenith=site["min_zenith"], max_zenith=site["max_zenith"], uptime=_uptime(site), **place
    )


def _uptime(site: dict[str, Any]) -> Uptime | None:
    given = site.get("uptime")
    if not given:
        return None
    if given.get("file"):
        from crdipole.reading.site_tables import read_uptime

        return read_uptime(given["file"], longitude=site["longitude"])
    if given.get("hours_off"):
        return Uptime.off(*given["hours_off"], fraction=given["fraction"])
    return Uptime.harmonic(given["amplitude"], peak_hour=given["peak_hour"])
