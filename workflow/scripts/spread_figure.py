"""A scenario's summary → its figure."""

from crdipole.plots.ensembles import spread
from crdipole.plots.style import save
from crdipole.study.ensembles.summary_file import read_summaries
from crdipole.study.jobs.script import job

with job() as (_, inputs, outputs):
    save(spread(read_summaries(inputs[0])), outputs[0])
