"""The words that `--column`, `--unit` and `--azimuth` take. Cheap to import, for `--help`."""

FIELDS = (
    "ra",
    "dec",
    "l",
    "b",
    "weight",
    "energy",
    "time",
    "zenith",
    "azimuth",
    "sidereal_time",
    "id",
)

# Where azimuth starts, and its sense as seen from above. The first is the default.
AZIMUTHS = ("east-ccw", "east-cw", "north-cw", "north-ccw")
