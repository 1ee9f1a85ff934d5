"""A J2000 sky map from a pole, whose acceptance in zenith is taken from its own rings.

Precession tilts the acceptance against such a map, by 0.1° in 2020. The d_x that this fakes is
proportional to the acceptance's slope: 0.9% for cos θ, and 1.4% for cos³ θ. No model knows the
slope well enough to take that off.
"""

import numpy as np

from crdipole.data.counts import Counts
from crdipole.detector.exposure import Exposure
from crdipole.detector.pixels import ring_edges
from crdipole.sky import healpix
from crdipole.sky.coordinates import FRAMES


def with_own_acceptance(counts: Counts, exposure: Exposure) -> tuple[Counts, Exposure]:
    """The counts without the pixels that the edge of the view cuts, and the table of their rings.

    Both are returned as they are if too few rings remain.
    """
    z = (FRAMES[counts.frame].T @ healpix.centres(counts.nside))[2]
    dec, (south, north) = np.degrees(np.arcsin(z)), exposure.dec_range
    # A pixel reaches up to 62°/nside from its centre, and the pole moves by 0.5° in 90 years.
    margin = 62 / counts.nside + 0.5
    at_edge = (dec < south + margin * (south > -90)) | (dec > north - margin * (north < 90))
    inner = counts.without(at_edge)
    assert inner.masked is not None
    kept = ~inner.masked
    _, ring = np.unique(np.searchsorted(ring_edges(counts.pixels), z[kept]), return_inverse=True)
    x, y = (np.bincount(ring, each[kept]) / np.bincount(ring) for each in (dec, counts.values))
    if np.count_nonzero(y) < 3:
        return counts, exposure
    # The outermost pixels reach beyond their ring's centre, where the slope is carried on.
    ends = np.clip([x[0] - margin, x[-1] + margin], -90, 90)
    beyond = y[[0, -1]] + (ends - x[[0, -1]]) * (np.diff(y) / np.diff(x))[[0, -1]]
    return inner, Exposure.tabulated(
        dec=[*x, *ends],
        omega=[*y, *beyond.clip(0)],
        latitude=exposure.latitude,
        longitude=exposure.longitude,
    )
