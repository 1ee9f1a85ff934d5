"""The measured coverage and bias → their tables."""

from types import NoneType

from crdipole.study.calibration.points import read_measured
from crdipole.study.calibration.tables import calibration_tables
from crdipole.study.jobs.script import job
from crdipole.study.jobs.tables import write_outputs

with job(NoneType) as (_, inputs, outputs):
    write_outputs(outputs, calibration_tables(*read_measured(inputs.all("measured"))))
