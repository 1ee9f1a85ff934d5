"""Exposures → their curves against declination."""

from pathlib import Path

from crdipole.io.atomic import write_text
from crdipole.io.exposures import read_exposure
from crdipole.study.jobs.script import job
from crdipole.study.site_curves import exposure_curves

with job() as (_, inputs, outputs):
    exposures = {Path(path).stem: read_exposure(path) for path in inputs}
    write_text(outputs[0], exposure_curves(exposures).csv())
