"""Observatories by name."""

from crdipole.errors import InputError, nearest

# Latitude and east-positive longitude, in degrees.
SITES = {
    "agasa": (35.8, 138.5),
    "auger": (-35.2, -69.3),
    "hawc": (19.0, -97.3),
    "icecube": (-90.0, 0.0),
    "icetop": (-90.0, 0.0),
    "kascade": (49.1, 8.4),
    "lhaaso": (29.4, 100.1),
    "ta": (39.3, -112.9),
    "telescope_array": (39.3, -112.9),
    "tibet": (30.1, 90.5),
    "yakutsk": (61.7, 129.4),
}


def site_key(name: str | None) -> str:
    """A name as `SITES` would spell it."""
    return str(name).lower().replace("-", "_").replace(" ", "_")


def locate(name: str) -> tuple[float, float]:
    """The latitude and longitude of a named site."""
    key = site_key(name)
    if key not in SITES:
        raise InputError(f"There is no site '{name}'. {nearest(key, SITES)}")
    return SITES[key]
