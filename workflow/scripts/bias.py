"""An exposure → one method's bias over very many events."""

from crdipole.io.exposures import read_exposure
from crdipole.io.stored import write_json
from crdipole.study.calibration.coverage import measure_bias
from crdipole.study.jobs.script import job

with job() as (settings, inputs, outputs):
    write_json(outputs[0], {"bias": list(measure_bias(settings, read_exposure(inputs[0])))})
