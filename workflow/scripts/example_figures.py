"""One sky's fit along its axis → the paper's two figures."""

from types import NoneType

from crdipole.plots.paper import chi2_curve, cos_gamma
from crdipole.plots.style import save
from crdipole.study.ensembles.example_file import read_example
from crdipole.study.jobs.script import job

with job(NoneType) as (_, inputs, outputs):
    example = read_example(inputs["example"])
    save(cos_gamma(example), outputs["cos_gamma"])
    save(chi2_curve(example), outputs["chi2"])
