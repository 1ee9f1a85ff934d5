"""The comparison → the pulls, and Δa beside the paper's formula."""

from crdipole.io.stored import read_json
from crdipole.plots.paper import amplitude_error, pulls
from crdipole.plots.style import save
from crdipole.study.jobs.script import job
from crdipole.study.paper.comparison import AGREEMENT

with job() as (_, inputs, outputs):
    comparison = read_json(inputs[0])
    save(pulls(comparison["numbers"], AGREEMENT), outputs[0])
    save(amplitude_error(comparison["amplitude_errors"]), outputs[2])
