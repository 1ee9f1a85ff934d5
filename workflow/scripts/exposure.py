"""A site's settings → its exposure."""

from bookkeeping.job import job
from crdipole.io.exposures import save_exposure
from crdipole.io.stored import from_json
from crdipole.reading.options import SiteSettings
from crdipole.reading.site_settings import exposure_of

with job(snakemake) as (input, output, params):
    save_exposure(output.exposure, exposure_of(from_json(SiteSettings, params.site)))
