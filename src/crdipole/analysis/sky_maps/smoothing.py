"""Sky maps of the data against their isotropic expectation, smoothed with a top hat."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from crdipole.analysis.sky_maps import sky_grid as grid
from crdipole.analysis.sky_maps.background import Background, background
from crdipole.data.precession import to_j2000
from crdipole.fitting.expectation import Expectation, FromExposure, loosest
from crdipole.fitting.intervals import ONE_SIGMA
from crdipole.fitting.result import Fit
from crdipole.sky import healpix
from crdipole.sky.coordinates import FRAMES, Array, angles, unit_vector

# Where the expectation leaves a circle almost no freedom, as round the pole at a polar site, the
# smallest mismatch would look significant. Its variance is held at this share of the binomial one.
_LEAST_VARIANCE = 0.02


def map_panel(
    expected: Sequence[Expectation], fit: Fit, frame: str, radius: float, joint: Array | None = None
) -> dict[str, Any]:
    """What `plots.sky.sky_map` draws of one sample: `smoothed_at` the grid's cells, and the fit.

    The maps have a row for each of the frame's latitudes.
    """
    flux, significance = smoothed_at(expected, radius, grid.CENTRES, frame, False, joint)
    spread = np.nanmax(abs(flux - 1), initial=1e-12)
    return {
        "flux": flux.round(4 - min(0, math.floor(math.log10(spread)))),
        "significance": significance.round(3),
        "smoothing": usable_radius(expected, radius),
        "isotropy": loosest(expected).name,
        "direction": _direction(fit, FRAMES[frame]),
    }


def healpix_maps(
    expected: Sequence[Expectation],
    radius: float,
    nside: int,
    frame: str = "equatorial",
    joint: Array | None = None,
) -> dict[str, Array]:
    """The same maps at the centres of HEALPix pixels, in RING order."""
    flux, significance = smoothed_at(expected, radius, healpix.centres(nside), frame, joint=joint)
    return {"relative_intensity": flux - 1, "significance": significance}


def smoothed_at(
    expected: Sequence[Expectation],
    radius: float,
    vectors: Array,
    frame: str = "equatorial",
    rim: bool = True,
    joint: Array | None = None,
) -> tuple[Array, Array]:
    """The flux over its expectation, and its significance, round these unit vectors of a frame.

    `radius` is the top hat's, in degrees. The significance is in σ, and the unseen sky is NaN. Each
    observatory's flux is scaled to the dipole `joint`, if that is given.

    With `rim`, a cell outside the field of view has a value too if it holds data, as the centre of
    a partly seen pixel does.
    """
    sky, radius = background(expected), usable_radius(expected, radius)
    total = sky.expected.sum()
    excess, mean = grid.top_hat(np.array([sky.counts - sky.expected, sky.expected]), radius)
    seen = _in_view(expected, sky.expected) | (rim & (sky.expected > 0))
    seen &= mean > 1e-12 * total
    # A circle that holds all that is seen has no excess, and no rest to be compared with.
    share = np.where(seen, mean / total, np.nan).clip(max=1 - 1e-9)
    on = (total * share + excess).clip(0, total)
    reference = (sky if joint is None else background(expected, joint)).reference()
    flux = on / np.where(seen, grid.top_hat(reference, radius), np.nan)

    # Counts of this variance are as good as `scale` times as many binomial ones.
    binomial = total * share * (1 - share)
    variance = sky.covariance.of_top_hat(radius)
    poisson = grid.top_hat(sky.covariance.variances, radius).clip(min=0)
    variance = np.maximum(variance, _LEAST_VARIANCE * np.minimum(binomial, poisson))
    if sky.local:
        more_excess, more_variance = dipole_in_the_rate(
            sky, sky.counts - sky.expected, lambda maps: grid.top_hat(maps, radius)
        )
        on, variance = (on + more_excess).clip(0, total), variance + more_variance
    scale = binomial / np.maximum(variance, 1e-9 * binomial)
    significance = li_ma(scale * on, scale * (total - on), share / (1 - share))

    # The nearest cell is taken, since a mean of several would scatter less than a unit Gaussian.
    to_frame = FRAMES[frame] @ to_j2000([each.seen.data for each in expected])
    cells = grid.cell_of(np.tensordot(to_frame.T, vectors, 1))
    return flux[cells], significance[cells]


def usable_radius(expected: Sequence[Expectation], radius: float) -> float:
    """`radius` in degrees, or the width of the data's pixels or of the grid's cells if larger."""
    # No direction is further than this from the cell of its pixel's centre.
    widths = (62 / each.seen.nside + grid.STEP / 2 for each in expected if each.seen.nside)
    return max(radius, grid.STEP, *map(math.ceil, widths))


def li_ma(on: Array, off: Array, alpha: Array) -> Array:
    """Li and Ma (1983), eq. 17, signed as the excess. `alpha` is on's exposure over off's."""
    excess = (on - alpha * off) / (1 + alpha)
    # Written in the excess, it keeps its precision at 10¹³ counts.
    terms = sum(
        count * np.log1p(np.maximum(change / (count - change), 1e-15 - 1))
        for count, change in [(on, excess), (off, -excess)]
    )
    return np.sign(excess) * np.sqrt(2 * np.maximum(terms, 0))


def dipole_in_the_rate(
    sky: Background, excess: Array, summed: Callable[[Array], Array]
) -> tuple[Array, Array]:
    """The part of the dipole's excess that a free rate takes up, and the variance that it adds.

    Without it, a dipole would show as a deficit at some declinations on its bright side. The
    dipole is a linear estimate from the same map, so the sum is still Gaussian about zero.
    `summed` adds up the cells of maps, over circles or over bins.
    """
    waves, rings = grid.CENTRES[:2], np.maximum(sky.expected.sum(axis=1, keepdims=True), 1e-300)
    whole = sky.expected * (waves - (waves * sky.expected).sum(axis=2, keepdims=True) / rings)
    shown, cells = sky.response.times(waves), ((1, 2), (1, 2))
    estimator = np.tensordot(np.linalg.pinv(np.tensordot(waves, shown, cells)), waves, 1)
    dipole = np.tensordot(estimator, excess)
    hidden, noise = summed(whole - shown), sky.covariance.times(estimator)
    spread = np.tensordot(np.tensordot(estimator, noise, cells), hidden, 1)
    variance = (hidden * (spread + 2 * summed(noise))).sum(axis=0)
    return np.tensordot(dipole, hidden, 1), variance


def _in_view(expected: Sequence[Expectation], mean: Array) -> Array:
    """The cells that are seen. Coarse pixels and short lists leave some of them empty."""
    exposed = np.any(
        [each.seen.exposure.at(grid.CENTRES.reshape(3, -1)) > 0 for each in expected], 0
    )
    exposed = exposed.reshape(mean.shape)
    if not isinstance(loosest(expected), FromExposure):  # the data may reach less far than it says
        gap = usable_radius(expected, grid.radius_for_100_events(mean))
        exposed &= grid.top_hat((mean > 0).astype(float), gap) > 0.5
    return np.asarray(exposed)


def _direction(fit: Fit, rotation: Array) -> dict[str, Any]:
    """The fitted direction and the edges of its regions, as longitudes and latitudes of a frame.

    A fit that is blind to d_z has a right ascension alone, which is half a great circle.
    """

    def turned(ra: Any, dec: Any) -> Array:
        return np.array(angles(rotation @ unit_vector(ra, dec))).round(3)

    levels = {"68%": ONE_SIGMA, "95%": 0.95}
    if np.isfinite(fit.dipole[2]):
        edges = {name: fit.direction_region(level) for name, level in levels.items()}
        regions = {name: turned(*edge) for name, edge in edges.items() if edge is not None}
        return {"best": turned(fit.ra, fit.dec), "regions": regions}
    dec = np.linspace(-89.9, 89.9, 91)
    limits = {name: fit.ra_interval(level) for name, level in levels.items()}
    regions = {
        name: turned(np.repeat(ends, len(dec)), np.append(dec, -dec))
        for name, ends in limits.items()
        if ends[1] - ends[0] < 360
    }
    return {"best": turned(fit.ra, dec), "regions": regions}
