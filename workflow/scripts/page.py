"""All results → report.html."""

from crdipole.report.study import write_page
from crdipole.study.jobs.script import job
from crdipole.study.settings import PageSettings

with job(PageSettings) as (contents, _, outputs):
    write_page(outputs["page"], outputs["page"].parent, contents)
