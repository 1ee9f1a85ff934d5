"""Exposures, and a batch of skies if they are kept → one method's fits."""

from crdipole.io.exposures import read_exposure
from crdipole.io.fit_records import write_fits
from crdipole.io.skies import read_skies
from crdipole.study.ensembles.reconstruction import fit_skies
from crdipole.study.ensembles.simulation import draw
from crdipole.study.jobs.script import job

with job() as (settings, inputs, outputs):
    sites = len(settings["events"])
    exposures = [read_exposure(path) for path in inputs[:sites]]
    skies = read_skies(inputs[sites]) if inputs[sites:] else draw(settings, exposures)
    write_fits(outputs[0], fit_skies(skies, exposures, settings))
