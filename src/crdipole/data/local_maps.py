"""Local maps, summed once into the small arrays that their fit and its checks need."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from crdipole.data.counts import Counts, harmonics_of_bins
from crdipole.detector.exposure import Exposure
from crdipole.detector.pixels import local_integrals
from crdipole.sky.coordinates import Array, to_equatorial
from crdipole.sky.flux import basis

COARSE_BINS = 24


class SummedMaps(NamedTuple):
    """Sums over the pixels that have counts. Where two are stacked, they are Σw and Σw²."""

    local: Array  # each pixel's centre, as rows east, north and up
    terms: Array  # the mean of f over each pixel, at the local sidereal time 0
    harmonics: Array  # the mean of T in each bin of time
    by_time: Array  # (2, bins)
    harmonic_sums: Array  # Σ w T for each pixel
    coarse: Array  # (2, coarse bins of time, pixels)
    coarse_harmonics: Array  # the mean of T in each coarse bin


@lru_cache(maxsize=2)
def summed(counts: Counts, exposure: Exposure) -> SummedMaps:
    """One pass over the maps, an hour at a time."""
    seen = np.flatnonzero(counts.pixel_sums)
    harmonics = harmonics_of_bins(len(counts.values), exposure.longitude)
    hours = np.array_split(np.arange(len(counts.values)), min(COARSE_BINS, len(counts.values)))
    by_time, coarse = np.zeros((2, len(counts.values))), np.zeros((2, len(hours), len(seen)))
    harmonic_sums = np.zeros((len(harmonics), len(seen)))
    for number, bins in enumerate(hours):
        rows = slice(bins[0], bins[-1] + 1)
        w = counts.values[rows].take(seen, axis=1).astype(float, copy=False)
        harmonic_sums += harmonics[:, rows] @ w
        by_time[:, rows], coarse[:, number] = w.sum(axis=1), w.sum(axis=0)
        if counts.squares is not None:
            w2 = counts.squares[rows].take(seen, axis=1).astype(float, copy=False)
            by_time[1, rows], coarse[1, number] = w2.sum(axis=1), w2.sum(axis=0)
    means = [np.average(harmonics[:, bins], 1, by_time[0, bins] + 1e-30) for bins in hours]
    local = counts.vectors[:, seen]
    terms = _mean_terms(counts, exposure, seen, local)
    return SummedMaps(local, terms, harmonics, by_time, harmonic_sums, coarse, np.array(means).T)


def terms_at(local: Array, exposure: Exposure) -> Array:
    """f at the local sidereal time 0, for rows east, north and up."""
    assert exposure.latitude is not None
    return basis(to_equatorial(local, np.zeros(1), exposure.latitude))


def _mean_terms(counts: Counts, exposure: Exposure, seen: Array, local: Array) -> Array:
    """The events of a large pixel do not lie at its centre, which would bias the dipole."""
    at_centres = terms_at(local, exposure)
    if counts.nside >= 64:
        return at_centres
    zenith, sums = np.degrees(np.arccos(local[2])), counts.pixel_sums[seen]
    # The acceptance within a pixel follows the power of cos θ that the whole pixels show.
    margin = 62 / counts.nside
    whole = (zenith < exposure.max_zenith - margin) & (zenith > exposure.min_zenith + margin)
    steepness = 1.0
    if len(np.unique(zenith[whole].round(6))) > 1:
        rings, ring = np.unique(local[2, whole].round(9), return_inverse=True)
        totals = np.bincount(ring, sums[whole])
        slope = np.polyfit(np.log(rings), np.log(totals / np.bincount(ring)), 1, w=totals**0.5)[0]
        steepness = float(np.clip(np.round(slope * 4) / 4, 0, 20))
    # The zenith cut may have been made on the events or on whole pixels. The counts tell which.
    uncut = Exposure.geometric(exposure.latitude or 0, 90)
    integrals = max(
        (
            local_integrals(e, counts.nside, counts.azimuth, steepness)[:, seen]
            for e in (exposure, uncut)
        ),
        key=lambda rows: sums @ np.log(rows[0] / rows[0].sum() + 1e-12),
    )
    return np.divide(integrals[1:], integrals[0], out=at_centres, where=integrals[0] > 0)
