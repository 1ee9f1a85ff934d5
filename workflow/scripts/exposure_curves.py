"""Exposures → their curves against declination."""

from crdipole.io.atomic import write_text
from crdipole.io.exposures import read_exposure
from crdipole.study.jobs.script import job
from crdipole.study.site_curves import exposure_curves

with job(list[str]) as (sites, inputs, outputs):
    exposures = dict(zip(sites, map(read_exposure, inputs.all("exposures")), strict=True))
    write_text(outputs["curves"], exposure_curves(exposures).csv())
