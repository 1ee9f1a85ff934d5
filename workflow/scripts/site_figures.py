"""The forecast and the exposures → their figures."""

from pathlib import Path

from crdipole.io.exposures import read_exposure
from crdipole.io.stored import read_json
from crdipole.plots.sites import exposure_curves, precision
from crdipole.plots.style import save
from crdipole.study.jobs.script import job
from crdipole.study.site_curves import SitePrecision

with job() as (_, inputs, outputs):
    save(exposure_curves({Path(p).stem: read_exposure(p) for p in inputs[1:]}), outputs[0])
    stored = read_json(inputs[0])
    save(precision([SitePrecision(**row) for row in stored["rows"]], stored["events"]), outputs[2])
