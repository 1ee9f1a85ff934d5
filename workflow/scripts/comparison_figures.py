"""The comparison → the pulls, and Δa beside the paper's formula."""

from crdipole.plots.paper import amplitude_error, pulls
from crdipole.plots.style import save
from crdipole.study.jobs.script import job
from crdipole.study.paper.verdict import read_comparison

with job() as (_, inputs, outputs):
    comparison = read_comparison(inputs[0])
    save(pulls(comparison.numbers), outputs[0])
    save(amplitude_error(comparison), outputs[2])
