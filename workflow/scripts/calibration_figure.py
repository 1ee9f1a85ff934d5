"""The measured coverage → its figure."""

from types import NoneType

from crdipole.plots.calibration import coverage
from crdipole.plots.style import save
from crdipole.study.calibration.points import read_measured
from crdipole.study.jobs.script import job

with job(NoneType) as (_, inputs, outputs):
    points = read_measured(inputs.all("measured"))[0]
    save(coverage(points), outputs["calibration"])
