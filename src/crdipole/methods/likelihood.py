"""Maximum likelihood, which reaches the Cramér–Rao bound for any exposure.

ln L = Σ w ln(1 + p·f(n)) − Σw · ln(1 + p·⟨f⟩). The exposure enters through ⟨f⟩ alone, so sky
that is never seen does no harm. Several observatories add their ln L, each with its own ⟨f⟩,
and need no relative normalisation.

For counts in pixels this is Poisson's likelihood with a free normalisation: w is the count, and f
its mean over the pixel's exposure.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from crdipole.data.counts import Counts, Data, Pixels
from crdipole.data.events import Events
from crdipole.detector.exposure import Exposure
from crdipole.detector.pixels import response_of
from crdipole.fitting.newton import Terms
from crdipole.fitting.result import Fit
from crdipole.fitting.score import Site, fit_sites, in_parts, scaled
from crdipole.fitting.sums import isotropic, mean_and_covariance
from crdipole.sky.coordinates import Array
from crdipole.sky.flux import basis

TAKES_STACKS = True
TAKES_COUNTS = "sky"


def fit(events: Data, exposure: Exposure, *, quadrupole: bool = False) -> Fit:
    """One observatory."""
    return fit_jointly([(events, exposure)], quadrupole=quadrupole)


def fit_jointly(samples: Sequence[tuple[Data, Exposure]], *, quadrupole: bool = False) -> Fit:
    """Several observatories, each with events or with counts."""
    sites = [
        _of_events(data, exposure, quadrupole)
        if isinstance(data, Events)
        else _of_counts(data, exposure, quadrupole)
        for data, exposure in samples
    ]
    return fit_sites(sites, samples[0][0]._is_stack)


def _of_events(events: Events, exposure: Exposure, quadrupole: bool) -> Site:
    events, (mean, covariance) = scaled(events), isotropic(exposure, quadrupole)
    parts = in_parts(
        events, lambda part: (basis(part.vectors, quadrupole).swapaxes(0, -2), mean[:, None])
    )
    total = len(events) if events.weight is None else events.weight.sum()
    return Site(parts, np.full((1, 1), float(total)), mean[None], covariance[None])


def _of_counts(counts: Counts, exposure: Exposure, quadrupole: bool) -> Site:
    seen, f, mean, covariance = _of_pixels(counts.pixels, exposure, quadrupole)
    w = w2 = counts.values.take(seen, axis=-1).reshape(-1, 1, len(seen)).astype(float, copy=False)
    if counts.squares is not None:
        scale = w.sum() / counts.squares.sum(dtype=float)
        w, w2 = w * scale, counts.squares[None, None, seen] * scale**2
    # An empty pixel adds nothing to ln L, and so does not bound the flux.
    terms = [Terms(f * (w > 0), mean[None, :, None], w, w2)]
    return Site(lambda: terms, w.sum(axis=2), mean[None], covariance[None])


@lru_cache(maxsize=8)
def _of_pixels(pixels: Pixels, exposure: Exposure, quadrupole: bool) -> tuple[Array, ...]:
    """The pixels that are seen, the mean of f in each, and its isotropic mean and covariance."""
    response = response_of(pixels, exposure)[: 9 if quadrupole else 4]
    seen = np.flatnonzero(response[0] > 0)
    f = np.ascontiguousarray(response[1:, seen] / response[0, seen])
    return seen, f, *mean_and_covariance(f, response[0, seen])
