"""A site's settings → its exposure."""

from crdipole.io.exposures import write_exposure
from crdipole.reading.options import SiteSettings
from crdipole.reading.site_settings import exposure_of
from crdipole.study.jobs.script import job

with job(SiteSettings) as (site, _, outputs):
    write_exposure(outputs["exposure"], exposure_of(site))
