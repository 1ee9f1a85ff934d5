"""An exposure → one method's coverage, pulls and probabilities over the grid."""

from crdipole.io.exposures import read_exposure
from crdipole.io.stored import write_json
from crdipole.study.calibration.coverage import measure
from crdipole.study.jobs.script import job

with job() as (settings, inputs, outputs):
    write_json(outputs[0], {"coverage": list(measure(settings, read_exposure(inputs[0])))})
