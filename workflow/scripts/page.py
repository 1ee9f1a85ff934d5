"""All results → report.html."""

from pathlib import Path

from crdipole.report.study import write_page
from crdipole.study.jobs.script import job

with job() as (settings, _, outputs):
    write_page(outputs[0], Path(outputs[0]).parent, settings)
