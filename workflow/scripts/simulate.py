"""Exposures → a batch of skies."""

from crdipole.io.exposures import read_exposure
from crdipole.io.skies import write_skies
from crdipole.study.ensembles.simulation import draw
from crdipole.study.jobs.script import job

with job() as (settings, inputs, outputs):
    skies = draw(settings, [read_exposure(path) for path in inputs])
    write_skies(outputs[0], skies, settings["count"], settings["events"])
