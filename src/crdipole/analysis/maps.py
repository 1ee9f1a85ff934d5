"""Sky maps of the events against isotropy, smoothed with a top hat."""

import numpy as np

from crdipole.coordinates import TO_GALACTIC, Array, angles, unit_vector
from crdipole.events import Events, chunks
from crdipole.exposure import Exposure

STEP = 2  # degrees between the points of a map
LONGITUDES = np.arange(STEP / 2, 360, STEP)
LATITUDES = np.arange(-90 + STEP / 2, 90, STEP)
FRAMES = {"equatorial": np.eye(3), "galactic": TO_GALACTIC}


def sky_maps(events: Events, exposure: Exposure, frame: str, radius: float) -> dict[str, Array]:
    """`flux` over its mean, and `significance`, within `radius` degrees of each point.

    Rows are `LATITUDES` and columns `LONGITUDES` of the frame. The unseen sky is NaN.
    """
    rotation, shape = FRAMES[frame], (len(LATITUDES), len(LONGITUDES))
    counts, squares = np.zeros(shape), 0.0
    for part in chunks(events):
        longitude, latitude = angles(rotation @ part.vectors)
        row = ((latitude + 90) / STEP).astype(int).clip(max=shape[0] - 1)
        pixel = row * shape[1] + (longitude / STEP).astype(int)
        counts += np.bincount(pixel, part.weight, counts.size).reshape(shape)
        squares += len(part) if part.weight is None else part.weight @ part.weight
    # Weighted counts are as good as this many plain ones.
    counts *= counts.sum() / squares
    total = counts.sum()

    def omega(across: float, up: float) -> Array:
        vectors = unit_vector(LONGITUDES + across, LATITUDES[:, None] + up).reshape(3, -1)
        return exposure.at(rotation.T @ vectors).reshape(shape)

    offsets = STEP * np.array([-1, 0, 1]) / 3
    expected = sum(
        omega(across, up) * np.cos(np.radians(LATITUDES[:, None] + up))
        for across in offsets
        for up in offsets
    )
    on, share = _top_hat(np.array([counts, expected / np.sum(expected)]), radius)
    seen = (omega(0, 0) > 0) & (share > 1e-12) & (share < 1 - 1e-9)
    on, share = np.where(seen, on.clip(0, total), np.nan), np.where(seen, share, np.nan)
    return {
        "flux": on / (total * share),
        "significance": li_ma(on, total - on, share / (1 - share)),
    }


def li_ma(on: Array, off: Array, alpha: Array) -> Array:
    """Li and Ma (1983), eq. 17, signed as the excess. `alpha` is on's exposure over off's."""
    total = on + off
    terms = sum(
        count * np.log(np.maximum(count, 1e-300) / (total * share))
        for count, share in [(on, alpha / (1 + alpha)), (off, 1 / (1 + alpha))]
    )
    return np.sign(on - alpha * off) * np.sqrt(2 * np.maximum(terms, 0))


def _top_hat(maps: Array, radius: float) -> Array:
    """Sums over the pixels within `radius`: between two rows, a convolution in longitude."""
    centres = unit_vector(0, LATITUDES)
    others = unit_vector(LONGITUDES - STEP / 2, LATITUDES[:, None])
    inside = np.tensordot(centres, others, (0, 0)) >= np.cos(np.radians(radius))
    spectra = np.einsum("ijk,mjk->mik", np.fft.rfft(inside), np.fft.rfft(maps))
    return np.fft.irfft(spectra, len(LONGITUDES))
