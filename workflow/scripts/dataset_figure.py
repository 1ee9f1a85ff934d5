"""The data of a list's figures → one of them."""

from crdipole.io.stored import read_json
from crdipole.plots.event_list import figure_of
from crdipole.plots.style import save
from crdipole.study.jobs.script import job

with job() as (settings, inputs, outputs):
    save(figure_of(read_json(inputs[0]), settings["kind"]), outputs[0])
