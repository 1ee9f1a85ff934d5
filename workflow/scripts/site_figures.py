"""The forecast and the exposures → their figures."""

from crdipole.io.exposures import read_exposure
from crdipole.io.stored import read_json
from crdipole.plots.sites import exposure_curves, precision
from crdipole.plots.style import save
from crdipole.study.jobs.script import job
from crdipole.study.site_curves import SitePrecision

with job(list[str]) as (sites, inputs, outputs):
    stored = read_json(inputs["errors"])
    rows = [SitePrecision(**row) for row in stored["rows"]]
    save(precision(rows, stored["events"]), outputs["precision"])
    if "exposure" in outputs:
        exposures = dict(zip(sites, map(read_exposure, inputs.all("exposures")), strict=True))
        save(exposure_curves(exposures), outputs["exposure"])
