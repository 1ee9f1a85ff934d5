"""One sky's fit along its reconstructed axis: the numbers behind the paper's two figures."""

from typing import Any

import numpy as np

from crdipole.axis_histogram import along_axis
from crdipole.coordinates import unit_vector
from crdipole.downtime_weights import flattening
from crdipole.errors import FitError
from crdipole.events import Events
from crdipole.exposure import Exposure
from crdipole.methods import chi2_rayleigh


def example_of(events: Events, exposure: Exposure, options: dict[str, Any]) -> dict[str, Any]:
    """The histogram of cos γ with its expectations, and χ²(a); or why there are none."""
    try:
        fit = chi2_rayleigh.fit(events, exposure, **options)
    except FitError as error:
        return {"failure": str(error)}
    if fit.axis_fit is None:
        return {"failure": "The χ² along the axis has no minimum at a positive flux."}
    axis = unit_vector(*options.get("axis", (fit.ra, fit.dec)))
    weights, bins = flattening(exposure, len(events)), options.get("bins", chi2_rayleigh.BINS)
    histogram = along_axis(events, exposure, weights, int(bins), axis)
    trials = fit.axis_fit.amplitude + fit.axis_fit.error * np.linspace(-3, 3, 13)
    trials = trials[abs(trials) < 1]
    return {
        **fit.axis_fit._asdict(),
        "edges": histogram.edges,
        "counts": histogram.counts,
        "variances": histogram.variances,
        "isotropic": histogram.expected(np.zeros(1)),
        "fitted": histogram.expected(np.array([fit.axis_fit.amplitude])),
        "trial_amplitudes": trials,
        "trial_chi2": [histogram.chi2(np.array([a])) for a in trials],
    }
