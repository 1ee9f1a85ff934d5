"""Exposures, and a batch of skies if they are kept → the fits of one method or more."""

from crdipole.io.exposures import read_exposure
from crdipole.io.fit_records import write_fits
from crdipole.io.skies import read_skies
from crdipole.study.ensembles.reconstruction import fit_skies
from crdipole.study.ensembles.simulation import draw
from crdipole.study.jobs.script import job
from crdipole.study.settings import Fitting

with job(Fitting) as (fitting, inputs, outputs):
    exposures = [read_exposure(path) for path in inputs.all("exposures")]
    skies = read_skies(inputs["skies"]) if "skies" in inputs else draw(fitting.skies, exposures)
    fits = fit_skies(skies, exposures, fitting.methods)
    for path, records in zip(outputs.all("fits"), fits, strict=True):
        write_fits(path, records)
