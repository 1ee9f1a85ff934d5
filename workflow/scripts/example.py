"""Exposures → the fit along the axis of a scenario's first sky."""

from crdipole.io.exposures import read_exposure
from crdipole.study.ensembles.example import example_of
from crdipole.study.ensembles.example_file import write_example
from crdipole.study.jobs.script import job
from crdipole.study.settings import Fitting

with job(Fitting) as (fitting, inputs, outputs):
    exposures = [read_exposure(path) for path in inputs.all("exposures")]
    write_example(outputs["example"], example_of(fitting, exposures))
