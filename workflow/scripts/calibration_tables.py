"""The measured coverage and bias → their tables."""

from types import NoneType

from crdipole.io.stored import read_json
from crdipole.io.tables import write_tables
from crdipole.study.calibration.tables import calibration_tables
from crdipole.study.jobs.script import job

with job(NoneType) as (_, inputs, outputs):
    parts = [read_json(path) for path in inputs.all("coverage") + inputs.all("bias")]
    coverage, bias = (
        [row for p in parts for row in p.get(key, [])] for key in ("coverage", "bias")
    )
    write_tables(outputs["calibration"].parent, calibration_tables(coverage, bias))
