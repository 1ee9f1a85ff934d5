"""An exposure → one method's coverage, pulls and probabilities over the grid."""

import json

from crdipole.io.exposures import read_exposure
from crdipole.io.stored import write_json
from crdipole.study.calibration.coverage import measure
from crdipole.study.jobs.script import job

with job(str) as (settings, inputs, outputs):
    write_json(
        outputs["rows"],
        {"coverage": list(measure(json.loads(settings), read_exposure(inputs["exposure"])))},
    )
