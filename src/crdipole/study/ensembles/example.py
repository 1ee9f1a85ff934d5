"""One sky's fit along its reconstructed axis: the numbers behind the paper's two figures."""

from collections.abc import Sequence

import numpy as np

from crdipole.data.observation import Observation
from crdipole.detector.exposure import Exposure
from crdipole.errors import FitError
from crdipole.fitting.axis_histogram import along_axis
from crdipole.fitting.downtime_weights import flattening
from crdipole.methods import chi2_rayleigh, find
from crdipole.sky.coordinates import unit_vector
from crdipole.study.ensembles.example_file import Example
from crdipole.study.ensembles.reconstruction import assumed
from crdipole.study.ensembles.simulation import draw, flux_of
from crdipole.study.settings import MethodCall, Skies


def example_of(skies: Skies, call: MethodCall, exposures: Sequence[Exposure]) -> Example | str:
    """The first sky's histogram of cos γ with its expectations, and χ²(a); or why there is none."""
    _, sites = next(draw(skies, exposures))
    events, exposure = sites[call.sites[0]], assumed(call, exposures)[0]
    try:
        fit = find(call.method)(events, exposure, **call.options)
    except FitError as error:
        return str(error)
    if fit.axis_fit is None or np.isnan(fit.axis_fit.amplitude):
        return "The χ² along the axis has no minimum at a positive flux."
    axis = unit_vector(*np.array(call.options.get("axis", (fit.ra, fit.dec))))
    bins = int(np.array(call.options.get("bins", chi2_rayleigh.BINS)))
    seen = Observation.of([events], exposure)
    histogram = along_axis(seen, flattening(exposure, seen.event_count), bins, axis[None])
    trials = fit.axis_fit.amplitude + fit.axis_fit.error * np.linspace(-3, 3, 13)
    trials, used = trials[abs(trials) < 1], (0, slice(fit.axis_fit.bins))
    # The true flux's mean in each bin, over many directions that are drawn from the exposure.
    flux, edges = flux_of(skies, skies.first), histogram.edges[0][1:-1]
    vectors = exposure.averaged.sample(np.random.default_rng(0), 300_000)[:3]
    where = np.searchsorted(edges, axis @ vectors)
    sums, sizes = (np.bincount(where, w, len(edges) + 1) for w in (flux.at(vectors), None))
    true = histogram.isotropic[used] * sums / sizes.clip(min=1)
    return Example(
        **fit.axis_fit._asdict(),
        edges=histogram.edges[0].tolist(),
        counts=histogram.counts[used].tolist(),
        variances=histogram.variances[used].tolist(),
        isotropic=histogram.isotropic[used].tolist(),
        fitted=histogram.expected(np.array([[fit.axis_fit.amplitude]]))[used].tolist(),
        trial_amplitudes=trials.tolist(),
        trial_chi2=histogram.chi2(trials[:, None]).tolist(),
        true=(true * histogram.isotropic[used].sum() / true.sum()).tolist(),
        true_amplitude=float(np.linalg.norm(flux.vector)),
    )
