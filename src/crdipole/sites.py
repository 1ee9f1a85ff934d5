"""Observatories by name."""

from crdipole.errors import InputError, nearest

# Latitude and east-positive longitude, in degrees.
SITES = {
    "agasa": (35.8, 138.5),
    "auger": (-35.2, -69.3),
    "icetop": (-90.0, 0.0),
    "kascade": (49.1, 8.4),
    "ta": (39.3, -112.9),
    "telescope_array": (39.3, -112.9),
    "yakutsk": (61.7, 129.4),
}


def locate(name: str) -> tuple[float, float]:
    """The latitude and longitude of a named site."""
    key = str(name).lower().replace("-", "_").replace(" ", "_")
    if key not in SITES:
        raise InputError(f"There is no site '{name}'. {nearest(key, SITES)}")
    return SITES[key]
