"""An exposure → one method's coverage, pulls and p-values at each true flux."""

from crdipole.io.exposures import read_exposure
from crdipole.study.calibration.coverage import measure
from crdipole.study.calibration.points import write_measured
from crdipole.study.calibration.settings import Trial
from crdipole.study.jobs.script import job

with job(Trial) as (trial, inputs, outputs):
    write_measured(outputs["measured"], points=measure(trial, read_exposure(inputs["exposure"])))
