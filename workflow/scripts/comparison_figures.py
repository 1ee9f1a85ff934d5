"""The comparison → the pulls, and Δa beside the paper's formula."""

from types import NoneType

from crdipole.plots.paper import amplitude_error, pulls
from crdipole.plots.style import save
from crdipole.study.jobs.script import job
from crdipole.study.paper.verdict import read_comparison

with job(NoneType) as (_, inputs, outputs):
    comparison = read_comparison(inputs["comparison"])
    save(pulls(comparison.numbers), outputs["pulls"])
    if "amplitude_error" in outputs:
        save(amplitude_error(comparison), outputs["amplitude_error"])
