"""A site's settings → its exposure."""

from crdipole.io.exposures import write_exposure
from crdipole.reading.site_settings import from_settings
from crdipole.study.jobs.script import job

with job() as (settings, _, outputs):
    write_exposure(outputs[0], from_settings(settings))
