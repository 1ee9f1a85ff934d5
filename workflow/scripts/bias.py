"""An exposure → one method's bias over very many events."""

import json

from crdipole.io.exposures import read_exposure
from crdipole.io.stored import write_json
from crdipole.study.calibration.coverage import measure_bias
from crdipole.study.jobs.script import job

with job(str) as (settings, inputs, outputs):
    write_json(
        outputs["rows"],
        {"bias": list(measure_bias(json.loads(settings), read_exposure(inputs["exposure"])))},
    )
