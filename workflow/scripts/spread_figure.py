"""A scenario's summary → its figure."""

from bookkeeping.job import job
from crdipole.plots.ensembles import spread
from crdipole.plots.style import save
from crdipole.study.ensembles.summary_file import read_summaries

with job(snakemake) as (input, output, params):
    save(spread(read_summaries(input.summary)), output.spread[0])
