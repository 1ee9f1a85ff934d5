"""The forecast and the exposures → their figures."""

from bookkeeping.job import job
from crdipole.io.exposures import load_exposure
from crdipole.io.stored import read_json
from crdipole.plots.sites import exposure_curves, precision
from crdipole.plots.style import save
from crdipole.study.site_curves import SitePrecision

with job(snakemake) as (input, output, params):
    stored = read_json(input.errors)
    rows = [SitePrecision(**row) for row in stored["rows"]]
    save(precision(rows, stored["events"]), output.precision[0])
    if exposures := dict(zip(params.sites, map(load_exposure, input.exposures), strict=True)):
        save(exposure_curves(exposures), output.exposure[0])
