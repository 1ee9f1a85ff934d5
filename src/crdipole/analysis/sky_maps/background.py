"""What an isotropic sky would give: the expected counts on the sky, and their covariance.

Each method takes some numbers from the data, and so has its own expectation:

| isotropy | taken from the data |
| --- | --- |
| "exposure" | the total |
| "zenith" | the distribution in zenith angle |
| "local" | the distribution in local direction, and that in sidereal time |

Those numbers cannot fluctuate against the expectation, and the covariance allows for it. The
expectation is binned just as the data are, so the cells' size causes no false excess.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from operator import add

import numpy as np

from crdipole.analysis.sky_maps import sky_grid as grid
from crdipole.analysis.sky_maps.local_background import LocalCounts
from crdipole.analysis.sky_maps.sky_grid import RINGS, STEP, STEPS, Covariance
from crdipole.data.counts import Counts, Data
from crdipole.data.events import Events, chunks
from crdipole.data.points import with_local_angles
from crdipole.data.precession import to_j2000
from crdipole.data.rounding import unrounded
from crdipole.detector.exposure import Exposure
from crdipole.detector.pixels import sky_response
from crdipole.sky import healpix
from crdipole.sky.coordinates import FRAMES, Array, unit_vector

Samples = Sequence[tuple[Data, Exposure]]

# The zenith distribution is followed in this many bins to each of the grid's steps.
_ZENITH_BINS = 20


@dataclass(frozen=True)
class Background:
    """Maps on `sky_grid`, in the frame in which the prepared data are held.

    Weights are scaled by Σw/Σw² at each observatory, so `counts` sums to the effective number of
    events. `covariance` is that of counts − expected. A flux 1 + δ(n) shifts that difference by
    `response` times δ; without weights, the two are one and the same.
    """

    counts: Array
    expected: Array
    covariance: Covariance
    response: Covariance
    local: tuple[LocalCounts, ...] = ()

    def __add__(self, other: "Background") -> "Background":
        covariance = self.covariance + other.covariance
        plain = self.response is self.covariance and other.response is other.covariance
        response = covariance if plain else self.response + other.response
        counts, expected = self.counts + other.counts, self.expected + other.expected
        return Background(counts, expected, covariance, response, self.local + other.local)

    def reference(self) -> Array:
        """The map that `counts` are divided by to give the flux."""
        return np.sum([site.reference() for site in self.local] or [self.expected], axis=0)


def background(samples: Samples, isotropy: str, dipole: Array | None = None) -> Background:
    """The data, and what an isotropic sky or a pure dipole would give in their place.

    Args:
        samples: Prepared data and their exposure, a pair for each observatory. Each observatory
            keeps its own normalisation.
        isotropy: "exposure", "zenith" or "local", as `methods.isotropy_of` gives it.
        dipole: The vector d in J2000, as a fraction. Without it, the sky is isotropic.

    Returns:
        The sum over the observatories.
    """
    d = np.zeros(3) if dipole is None else dipole
    sites = (_one_site(data, exposure, isotropy, d @ to_j2000(data)) for data, exposure in samples)
    return reduce(add, sites)


def weight_scale(data: Data) -> float:
    """Σw/Σw². Weights times this sum to the effective number of events."""
    if isinstance(data, Counts):
        return 1.0 if data.squares is None else float(data.total / data.squares.sum(dtype=float))
    w = data.weight
    return 1.0 if w is None else float(w.sum() / (w @ w))


def _one_site(data: Data, exposure: Exposure, isotropy: str, dipole: Array) -> Background:
    scale = weight_scale(data)
    weighted = (data.squares if isinstance(data, Counts) else data.weight) is not None
    if isinstance(data, Events):
        data = unrounded(data)
    if isotropy == "local":
        local = LocalCounts.of(data, exposure, scale)
        response = local.covariance(power=1)
        covariance = local.covariance(power=2) if weighted else response
        return Background(local.sky, local.expected(dipole), covariance, response, (local,))

    if isinstance(data, Counts):
        sums, shapes = _from_pixels(data, exposure, dipole)
        totals = sums.sum(axis=(1, 2))[:, None]
    else:
        if isotropy == "zenith":
            sums = _binned(data, exposure)
            shapes, totals = _from_zenith_angles(data, exposure)
        else:
            sums, shapes = _from_exposure(data, exposure)
            totals = sums.sum(axis=(1, 2))[:, None]
        shapes = shapes * (1 + np.tensordot(dipole, grid.CENTRES, 1)).clip(min=1e-3)

    scales = np.array([scale, scale**2])
    sums, totals = sums * scales[:, None, None], totals * scales[:, None]
    groups = shapes * (totals[0] / shapes.sum(axis=(1, 2)))[:, None, None]
    response = covariance = _with_fixed_totals(groups, groups)
    if weighted:
        covariance = _with_fixed_totals(groups, _expected_squares(groups, sums, totals[1]))
    return Background(sums[0], groups.sum(axis=0), covariance, response)


def _binned(events: Events, exposure: Exposure) -> Array:
    """The maps of Σw and Σw²."""
    # Undoing the rounding can push an event over the edge of the field of view.
    limits = np.sin(np.radians(np.add(exposure.dec_range, [1e-4, -1e-4])))
    sums = np.zeros((2, RINGS, STEPS))
    for part in chunks(events):
        ring, step = grid.cell_of(part.vectors)
        ring, w = ring.clip(*grid.ring_of(limits)), part.weight
        sums += [grid.histogram(ring, step, x) for x in (w, None if w is None else w * w)]
    return sums


def _from_pixels(counts: Counts, exposure: Exposure, dipole: Array) -> tuple[Array, Array]:
    """The maps of Σw and Σw², and of ∫ωΦ. Each pixel goes whole to the cell at its centre."""
    cells = grid.cell_of(counts.vectors)
    squares = counts.values if counts.squares is None else counts.squares
    integrals = sky_response(counts, exposure)
    shape = (integrals[0] + dipole @ integrals[1:4]).clip(min=1e-3 * integrals[0])
    sums = np.array([grid.histogram(*cells, x) for x in (counts.values, squares)])
    return sums, grid.histogram(*cells, shape)[None]


def _from_exposure(events: Events, exposure: Exposure) -> tuple[Array, Array]:
    """The maps of Σw and Σw², and that of ∫ω."""
    if exposure.map is not None:
        # A cell may straddle the edge of a mask, so the events go through small pixels first.
        fine = exposure.map.resampled(min(max(exposure.map.nside, 64), healpix.FINEST_USEFUL))
        axes, w = FRAMES[fine.frame], events.weight
        cells = grid.cell_of(axes.T @ healpix.centres(fine.nside, "nested"))
        pixels = healpix.pixel_of(axes @ events.vectors, fine.nside, "nested")
        sums = [np.bincount(pixels, x, len(fine.values)) for x in (w, None if w is None else w * w)]
        maps = np.array([grid.histogram(*cells, values) for values in (*sums, fine.values)])
        return maps[:2], maps[2:]
    z, widths = exposure.rings(grid.RING_EDGES)
    points = 1 if exposure.uptime is None else 2 * STEPS
    ra = (np.arange(points) + 0.5) * 360 / points
    vectors = unit_vector(ra, np.degrees(np.arcsin(z))[:, None])
    omega = exposure.at(vectors.reshape(3, -1)).reshape(len(z), min(points, STEPS), -1)
    integrals = np.zeros((RINGS, STEPS))
    np.add.at(integrals, grid.ring_of(z), omega.mean(axis=-1) * widths[:, None])
    return _binned(events, exposure), integrals[None]


def _from_zenith_angles(events: Events, exposure: Exposure) -> tuple[Array, Array]:
    """For each band of zenith angle: its map, if azimuths are uniform; and its Σw and Σw²."""
    assert exposure.latitude is not None
    sums = np.zeros((3, 180 // STEP * _ZENITH_BINS + 1))
    for part in chunks(with_local_angles(events, exposure, "zenith")):
        assert part.zenith is not None
        w = np.ones(len(part)) if part.weight is None else part.weight
        index = (part.zenith * (_ZENITH_BINS / STEP)).astype(np.intp)
        sums += [np.bincount(index, x, sums.shape[1]) for x in (w, w * w, w * part.zenith)]
    filled = np.flatnonzero(sums[0])
    weight, squares, moment = sums[:, filled]
    bands, band = np.unique(filled // _ZENITH_BINS, return_inverse=True)

    # A bin is a circle round the zenith, on which sin δ = a + b sin φ. Its eastern half is cut
    # into short arcs that each lie in one ring; the western half is the mirror image.
    zenith, latitude = np.radians(moment / weight)[:, None], np.radians(exposure.latitude)
    a = np.sin(latitude) * np.cos(zenith)
    b = np.maximum(np.cos(latitude) * np.sin(zenith), 1e-12)
    regular = np.tile(np.linspace(-np.pi / 2, np.pi / 2, STEPS + 1), (len(filled), 1))
    cuts = np.sort(np.hstack([np.arcsin(((grid.RING_EDGES - a) / b).clip(-1, 1)), regular]))
    azimuth = (cuts[:, 1:] + cuts[:, :-1]) / 2
    east, north = np.sin(zenith) * np.cos(azimuth), np.sin(zenith) * np.sin(azimuth)
    meridian = np.cos(latitude) * np.cos(zenith) - np.sin(latitude) * north
    hour = grid.step_of(np.degrees(np.arctan2(east, meridian)) + STEP / 2)
    acceptance = np.zeros((len(bands), RINGS, STEPS))
    ring, arcs = grid.ring_of(a + b * np.sin(azimuth)), np.diff(cuts) * weight[:, None]
    for side in (hour, -hour):
        np.add.at(acceptance, (band[:, None], ring, side), arcs)

    times = (np.arange(8 * STEPS) + 0.5) * STEP / 8
    live = np.ones(len(times)) if exposure.uptime is None else exposure.uptime(times)
    shapes = acceptance @ grid.transits(live.reshape(STEPS, -1).mean(axis=1))
    return shapes, np.array([np.bincount(band, weight), np.bincount(band, squares)])


def _expected_squares(groups: Array, sums: Array, squares: Array) -> Array:
    """The map of Σw² that each group of events should have.

    The size of the weights is taken as a factor for the group times one for the direction. The
    latter is the data's Σw²/Σw, in circles that hold some 100 events.
    """
    expected = groups.sum(axis=0)
    # One event of the mean weight is added, for the circles that are empty.
    weight, weight_squared = grid.top_hat(sums, grid.radius_for_100_events(expected)) + 1
    target, found = expected * weight_squared / weight, groups
    for _ in range(10):
        found = found * (target / np.maximum(found.sum(axis=0), 1e-300))
        found *= (squares / found.sum(axis=(1, 2)))[:, None, None]
    return found


def _with_fixed_totals(groups: Array, squares: Array) -> Covariance:
    """The covariance where each group's total is the data's own, from its maps of Σw and Σw².

    An event at n adds w (g(n) − ḡ) to the excess in a map g, with ḡ the mean over its group.
    Without weights, this is the multinomial covariance.
    """
    shares = groups / groups.sum(axis=(1, 2), keepdims=True)
    totals = squares.sum(axis=(1, 2), keepdims=True)
    return Covariance(grid.diagonal(squares.sum(axis=0)), shares, squares - totals * shares / 2)
