"""The numbers behind an event list's figures, as plain data."""

from typing import Any

import numpy as np

from crdipole.analysis.maps import map_panel
from crdipole.analysis.samples import Analysis
from crdipole.analysis.text import sample_title
from crdipole.downtime_weights import flattening
from crdipole.errors import FitError
from crdipole.event_sums import weights_of
from crdipole.events import Events, chunks
from crdipole.exposure import Exposure
from crdipole.flux import basis
from crdipole.result import Fit

RA_BINS, DEC_BINS = 12, 10


def views_of(analysis: Analysis, frame: str, smoothing: float) -> dict[str, Any]:
    """For each sample of one list that has a fit: its histograms, maps and first method's fit."""
    exposure, panels = analysis.lists[0].exposure, []
    for sample, summary in zip(analysis.samples, analysis.to_dict()["samples"], strict=True):
        if not sample.fits:
            continue
        # A method that measures d_z goes first.
        name, fit = min(sample.fits.items(), key=lambda item: len(item[1].parameters) < 3)
        events = sample.events[0]
        panels.append(
            {
                "title": sample_title(summary),
                "energy": summary["energy"],
                "median_energy": None if events.energy is None else np.median(events.energy),
                "method": name,
                "harmonic": summary["rayleigh"],
                "fit": summary["fits"][name],
                "ra_limits": _ra_limits(fit),
                "rate": _rate(events, exposure),
                "declination": _declination(events, exposure, fit),
                **map_panel([(events, exposure)], "exposure", fit, frame, smoothing),
            }
        )
    return {"frame": frame, "smoothing": smoothing, "panels": panels}


def _rate(events: Events, exposure: Exposure) -> dict[str, Any] | None:
    """Weighted counts in right ascension over their mean; None where weights cannot be had."""
    try:
        factor = flattening(exposure, len(events))
    except FitError:
        return None
    counts, variances = np.zeros((2, RA_BINS))
    for part in chunks(events):
        w = weights_of(part, factor)
        index = (part.ra * (RA_BINS / 360)).astype(int)
        counts += np.bincount(index, w, RA_BINS)
        variances += np.bincount(index, None if w is None else w * w, RA_BINS)
    return {"value": counts / counts.mean(), "error": np.sqrt(variances) / counts.mean()}


def _declination(events: Events, exposure: Exposure, fit: Fit) -> dict[str, Any]:
    """Counts in sin δ, and the fit's expectation, both over the isotropic expectation."""
    low, high = np.sin(np.radians(exposure.dec_range))
    z, w = events.vectors[2].clip(low, high), events.weight
    counts, edges = np.histogram(z, DEC_BINS, (low, high), weights=w)
    variances = counts if w is None else np.histogram(z, DEC_BINS, (low, high), weights=w * w)[0]
    vectors, weights = exposure.grid(edges)
    k = len(fit.parameters)
    flux = 1 + fit.parameters @ basis(vectors)[:k]
    isotropic, fitted = (
        counts.sum() * np.histogram(vectors[2], edges, weights=rate / rate.sum())[0]
        for rate in (weights, weights * flux)
    )
    isotropic[isotropic <= 0] = np.nan
    return {
        "edges": edges,
        "value": counts / isotropic,
        "error": np.sqrt(variances) / isotropic,
        "fit": fitted / isotropic if k > 2 else None,
    }


def _ra_limits(fit: Fit) -> tuple[float, float]:
    """How far the 68% range of the phase reaches below and above the fit."""
    flat = Fit(fit.parameters[:2], fit.covariance[:2, :2], fit.p_value).direction_region()
    if flat is None:
        return 180, 180
    below, above = np.sort((flat[0] - fit.ra + 180) % 360 - 180)
    return -below, above
