"""Exposures → a batch of skies."""

from crdipole.io.exposures import read_exposure
from crdipole.io.skies import write_skies
from crdipole.study.ensembles.simulation import draw_events
from crdipole.study.jobs.script import job
from crdipole.study.settings import Skies

with job(Skies) as (batch, inputs, outputs):
    skies = draw_events(batch, [read_exposure(path) for path in inputs.all("exposures")])
    write_skies(outputs["skies"], skies, batch.count, batch.events)
