"""One sky's fit along its axis → the paper's two figures."""

from crdipole.plots.paper import chi2_curve, cos_gamma
from crdipole.plots.style import save
from crdipole.study.ensembles.example_file import read_example
from crdipole.study.jobs.script import job

with job() as (_, inputs, outputs):
    example = read_example(inputs[0])
    save(cos_gamma(example), outputs[0])
    save(chi2_curve(example), outputs[2])
