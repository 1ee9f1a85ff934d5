"""What an analysis can be asked beside the dipole, checked before any data are read."""

import math
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from itertools import pairwise
from typing import Any, NamedTuple

from crdipole.caller import setting
from crdipole.errors import InputError, are_edges, in_range, nearest, one_of
from crdipole.sky.coordinates import TO_GALACTIC, angles, unit_vector, wrap

MOST_BINS = 100

# The name for people, and the Galactic longitude and latitude in degrees.
PREDICTED = {
    "galactic_centre": ("Galactic centre", 0.0, 0.0),
    "cmb": ("CMB dipole", 264.0, 48.3),  # Planck Collaboration (2020)
    "2mrs": ("2MRS dipole", 251.0, 38.0),  # weighted by flux; Erdoğdu and others (2006)
}
# The name for people, the largest size for which a shift is linear, and the size's unit.
FLAWS = {
    "tilt": ("tilt of the array", 10, " degrees"),
    "rate_wave": ("sidereal wave in the rate", 0.5, " (1% is 0.01)"),
    "energy_scale": ("energy scale", 0.5, " (14% is 0.14)"),
}

Bin = tuple[float, float]
EnergyBins = Sequence[float] | Sequence[Sequence[float]]
Towards = str | Sequence[str | Sequence[float]]


class Direction(NamedTuple):
    """A predicted direction, in degrees of J2000."""

    name: str
    ra: float
    dec: float


def bins_of(energy_bins: EnergyBins | None) -> list[Bin]:
    """The lower and upper edge of each bin, from one list of edges or from several."""
    given: Any = [] if energy_bins is None else energy_bins
    lists = [[math.nan]]
    with suppress(TypeError, ValueError):
        is_nested = all(isinstance(e, Iterable) and not isinstance(e, str) for e in given)
        if not isinstance(given, str):
            lists = [list(map(float, edges)) for edges in (given if is_nested else [given])]
    if not all(map(are_edges, lists)):
        raise InputError(f"Give rising edges, as in {setting('energy_bins', (4, 8, math.inf))}.")
    bins = list(dict.fromkeys(bounds for edges in lists for bounds in pairwise(edges)))
    if len(bins) > MOST_BINS:
        raise InputError(
            f"{setting('energy_bins')} gives {len(bins):,} bins, and the limit is {MOST_BINS}. "
            f"Use wider bins, or {setting('energy_law')}, which needs none."
        )
    return bins


def directions_of(towards: Towards | None) -> list[Direction]:
    """From names, from texts such as "100,-25", or from pairs of numbers."""
    given = [] if towards is None else towards
    if isinstance(given, str) or not isinstance(given, Iterable):
        given = [given]
    return list(dict.fromkeys(map(_direction, given)))


def _direction(given: Any) -> Direction:
    if (name := str(given).strip().lower()) in PREDICTED:
        return Direction(
            name, *map(float, angles(TO_GALACTIC.T @ unit_vector(*PREDICTED[name][1:])))
        )
    try:
        ra, dec = map(float, given.split(",") if isinstance(given, str) else given)
    except (TypeError, ValueError):
        raise InputError(
            f"{setting('towards')}: {given!r} is neither a known name nor a pair RA,DEC in "
            f"degrees, such as '100,-25'. {nearest(given, PREDICTED)}"
        ) from None
    in_range(f"{setting('towards')}: the right ascension", ra, -360, 360, " degrees")
    in_range(f"{setting('towards')}: the declination", dec, -90, 90, " degrees")
    return Direction(f"{ra:.10g},{dec:.10g}", float(wrap(ra)), dec)


def flaws_of(systematic: Mapping[str, float | str] | None) -> dict[str, float]:
    """The stated size of each flaw of the array."""
    if not isinstance(systematic or {}, Mapping):
        raise InputError(f"Give the size of each flaw, as in {setting('systematic', tilt='0.1')}.")
    given: Any = {one_of("systematic error", k, FLAWS): v for k, v in (systematic or {}).items()}
    return {
        name: in_range(f"The systematic error {name}", given[name], 0, largest, unit)
        for name, (_, largest, unit) in FLAWS.items()
        if name in given
    }


def positive(name: str, value: float | None) -> float | None:
    """A setting that is a number above zero, if it is given."""
    return None if value is None else in_range(setting(name), value, 1e-30, 1e30)
