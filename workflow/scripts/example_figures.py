"""One sky's fit along its axis → the paper's two figures."""

from bookkeeping.job import job
from crdipole.plots.paper import chi2_curve, cos_gamma
from crdipole.plots.style import save
from crdipole.study.ensembles.example_file import read_example

with job(snakemake) as (input, output, params):
    example = read_example(input.example)
    save(cos_gamma(example), output.cos_gamma[0])
    save(chi2_curve(example), output.chi2[0])
