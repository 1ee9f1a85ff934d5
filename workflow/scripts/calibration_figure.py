"""The measured coverage → its figure."""

from types import NoneType

from crdipole.io.stored import read_json
from crdipole.plots.calibration import coverage
from crdipole.plots.style import save
from crdipole.study.calibration.coverage import LEVELS, PULL_WIDTH
from crdipole.study.jobs.script import job

with job(NoneType) as (_, inputs, outputs):
    rows = [row for path in inputs.all("coverage") for row in read_json(path)["coverage"]]
    targets = {f"held_{name}": limits for name, limits in LEVELS.items()}
    save(
        coverage(rows, targets | {"pull_width": (1, 1 - PULL_WIDTH, 1 + PULL_WIDTH)}),
        outputs["figure"],
    )
