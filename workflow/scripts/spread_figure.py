"""A scenario's summary → its figure."""

from types import NoneType

from crdipole.plots.ensembles import spread
from crdipole.plots.style import save
from crdipole.study.ensembles.summary_file import read_summaries
from crdipole.study.jobs.script import job

with job(NoneType) as (_, inputs, outputs):
    save(spread(read_summaries(inputs["summary"])), outputs["spread"])
