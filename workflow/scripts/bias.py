"""An exposure → one method's bias over very many events."""

from crdipole.io.exposures import read_exposure
from crdipole.study.calibration.coverage import measure_bias
from crdipole.study.calibration.points import write_measured
from crdipole.study.calibration.settings import Trial
from crdipole.study.jobs.script import job

with job(Trial) as (trial, inputs, outputs):
    write_measured(
        outputs["measured"], biases=measure_bias(trial, read_exposure(inputs["exposure"]))
    )
