"""Exposures → the fit along the axis of a scenario's first sky."""

from crdipole.io.exposures import read_exposure
from crdipole.io.stored import write_json
from crdipole.study.ensembles.example import example_of
from crdipole.study.ensembles.reconstruction import assumed
from crdipole.study.ensembles.simulation import draw
from crdipole.study.jobs.script import job

with job() as (settings, inputs, outputs):
    exposures = [read_exposure(path) for path in inputs]
    _, sites = next(draw({**settings, "first": 0, "count": 1}, exposures))
    events, exposure = sites[settings["sites"][0]], assumed(settings, exposures)[0]
    write_json(outputs[0], example_of(events, exposure, settings["options"]))
