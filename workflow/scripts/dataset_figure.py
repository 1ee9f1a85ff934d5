"""The data of a dataset's figures → one of them."""

from crdipole.io.stored import read_json
from crdipole.plots.event_list import figure_of
from crdipole.plots.style import save
from crdipole.study.jobs.script import job

with job(str) as (kind, inputs, outputs):
    save(figure_of(read_json(inputs["figure_data"]), kind), outputs["figure"])
