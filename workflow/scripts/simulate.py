"""Exposures → a batch of skies."""

from bookkeeping.job import job
from crdipole.io.exposures import load_exposure
from crdipole.io.skies import write_skies
from crdipole.io.stored import from_json
from crdipole.study.ensembles.simulation import draw_events
from crdipole.study.settings import Skies

with job(snakemake) as (input, output, params):
    batch, exposures = from_json(Skies, params.skies), [load_exposure(p) for p in input.exposures]
    write_skies(output.skies, draw_events(batch, exposures), batch.count, batch.events)
