"""The measured coverage and bias → their tables."""

from pathlib import Path

from crdipole.io.stored import read_json
from crdipole.io.tables import write_tables
from crdipole.study.calibration.tables import calibration_tables
from crdipole.study.jobs.script import job

with job() as (_, inputs, outputs):
    parts = [read_json(path) for path in inputs]
    coverage, bias = (
        [row for p in parts for row in p.get(key, [])] for key in ("coverage", "bias")
    )
    write_tables(Path(outputs[0]).parent, calibration_tables(coverage, bias))
