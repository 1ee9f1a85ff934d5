"""The numbers behind an analysis's figures, as plain data."""

import numpy as np

from crdipole.analysis.choice import as_shown
from crdipole.analysis.consistency import dipole_p_value
from crdipole.analysis.results import Analysis, Sample
from crdipole.analysis.sky_maps import sky_grid as grid
from crdipole.analysis.sky_maps.background import Background, background
from crdipole.analysis.sky_maps.smoothing import dipole_in_the_rate, healpix_maps, map_panel
from crdipole.analysis.stability import fit_growing
from crdipole.analysis.words.tables import Json
from crdipole.analysis.words.text import sample_title
from crdipole.errors import in_range, one_of
from crdipole.fitting.probability import significance_of
from crdipole.fitting.result import Fit
from crdipole.methods import Fitted
from crdipole.sky.coordinates import FRAMES, Array, year_of
from crdipole.sky.flux import as_eight, basis

RA_BINS, DEC_BINS, GROWTH_STEPS = 12, 10, 16


def figure_data(analysis: Analysis, frame: str = "equatorial", smoothing: float = 45) -> Json:
    """A panel for each sample that has a fit, with the recommended fit's histograms and maps."""
    frame = one_of("frame", frame, tuple(FRAMES))
    smoothing = in_range("smoothing", smoothing, 4, 90, " degrees")
    panels = []
    for sample, summary in zip(analysis.samples, analysis.to_dict()["samples"], strict=True):
        if sample.recommended is None:
            continue
        fit, expected = _shown(sample)
        sky = background(expected)
        same = ("energy", "median_energy", "stability", "power_spectrum")
        panels.append(
            {
                "title": sample_title(summary),
                "method": sample.recommended,
                "fit": summary["equatorial_fit"] or summary["fits"][sample.recommended],
                **{key: summary[key] for key in same},
                "rate": _rate(sky, fit),
                "declination": None if "z" not in fit.names else _declination(sky, fit),
                "growth": _growth(analysis, sample),
                **map_panel(expected, fit, frame, smoothing),
            }
        )
    return {"frame": frame, "smoothing": smoothing, "panels": panels}


views_of = figure_data  # its name in release 1.0


def intensity_maps(analysis: Analysis, frame: str, smoothing: float) -> dict[str, Array]:
    """The relative intensity and its significance as HEALPix maps, of the first fitted sample."""
    sample = next(sample for sample in analysis.samples if sample.recommended)
    expected = _shown(sample).expected
    nside = max(each.seen.nside or 0 for each in expected) or 64
    return healpix_maps(expected, smoothing, min(nside, 64), frame)


def _shown(sample: Sample) -> Fitted:
    name = sample.recommended or ""
    return as_shown(sample.fits[name], sample.expected[name])


def _rate(sky: Background, fit: Fit) -> Json:
    edges = np.linspace(0, 360, RA_BINS + 1)
    columns = np.digitize(grid.LONGITUDES, edges) - 1 == np.arange(RA_BINS)[:, None]
    return _ratios(sky, fit, edges, columns[:, None, :])


def _declination(sky: Background, fit: Fit) -> Json:
    """Bins of nearly equal width in sin δ, each made of whole rings of the grid."""
    seen = np.flatnonzero(sky.expected.any(axis=1))
    sines = np.linspace(grid.RING_EDGES[seen[0]], grid.RING_EDGES[seen[-1] + 1], DEC_BINS + 1)
    first = np.unique(abs(grid.RING_EDGES - sines[:, None]).argmin(axis=1))
    rows = np.digitize(np.arange(grid.RINGS), first) - 1 == np.arange(len(first) - 1)[:, None]
    return _ratios(sky, fit, grid.RING_EDGES[first], rows[:, :, None])


def _ratios(sky: Background, fit: Fit, edges: Array, bins: Array) -> Json:
    """The data and the fit over the isotropic expectation, in `bins` that are masks of the grid."""
    masks = np.broadcast_to(bins, (len(bins), grid.RINGS, grid.STEPS)).astype(float)
    flux = 1 + np.tensordot(as_eight(fit.parameters), basis(grid.CENTRES), 1)
    fitted = sky.response.times((flux / np.average(flux, weights=sky.expected))[None])[0]

    def summed(maps: Array) -> Array:
        return np.tensordot(maps, masks, ((-2, -1), (1, 2)))

    counts, expected, excess = map(summed, (sky.counts, sky.expected, fitted))
    variance = (masks * sky.covariance.times(masks)).sum(axis=(1, 2))
    if sky.local:
        more_counts, more_variance = dipole_in_the_rate(sky, sky.counts - sky.expected, summed)
        counts, variance = counts + more_counts, variance + more_variance
        excess += dipole_in_the_rate(sky, fitted, summed)[0]
    expected[expected <= 1e-9 * expected.sum()] = np.nan
    return {
        "edges": edges,
        "value": counts / expected,
        "error": np.sqrt(np.maximum(variance, 0)) / expected,
        "fit": 1 + excess / expected,
    }


def _growth(analysis: Analysis, sample: Sample) -> Json | None:
    """The significance of the events up to each of some dates."""
    if sample.stability is None:
        return None
    sites = [site.seen for site in sample.fitted_sites]
    periods = fit_growing(sites, analysis.methods[sample.stability.method], GROWTH_STEPS)
    fits = [period.fit for period in periods if period.fit]
    flat = sample.stability.equatorial_only
    return {
        "year": year_of([period.stop for period in periods if period.fit]),
        "events": [fit.events for fit in fits],
        "significance": [significance_of(dipole_p_value(fit, flat)) for fit in fits],
    }
