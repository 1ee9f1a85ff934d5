"""Exposures, and batches of skies if they are stored already → the fits of one method or more."""

from crdipole.io.exposures import read_exposure
from crdipole.io.fit_records import write_fits
from crdipole.io.skies import read_skies, write_skies
from crdipole.study.ensembles.reconstruction import fit_skies
from crdipole.study.ensembles.simulation import draw, draw_events
from crdipole.study.jobs.script import job
from crdipole.study.settings import Fitting

with job(list[Fitting]) as (fittings, inputs, outputs):
    by_site = {path.stem: read_exposure(path) for path in inputs.all("exposures")}
    stored, fits = iter(inputs.all("skies") + outputs.all("skies")), iter(outputs.all("fits"))
    for fitting in fittings:
        batch, exposures = fitting.skies, [by_site[name] for name in fitting.sites]
        path = next(stored, None)
        if path and "skies" in outputs:
            write_skies(path, draw_events(batch, exposures), batch.count, batch.events)
        skies = read_skies(path) if path else draw(batch, exposures)
        for records in fit_skies(skies, exposures, fitting.methods):
            write_fits(next(fits), records)
