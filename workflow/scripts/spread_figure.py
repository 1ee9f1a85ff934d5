"""A scenario's summary → its figure."""

from crdipole.io.stored import read_json
from crdipole.plots.ensembles import spread
from crdipole.plots.style import save
from crdipole.study.jobs.script import job

with job() as (_, inputs, outputs):
    save(spread(read_json(inputs[0])["rows"]), outputs[0])
