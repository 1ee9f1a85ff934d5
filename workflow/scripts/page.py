"""All results → report.html."""

from pathlib import Path

from bookkeeping.job import job
from crdipole.io.stored import from_json
from crdipole.report.study import write_page
from crdipole.study.settings import PageSettings

with job(snakemake) as (input, output, params):
    write_page(output.page, Path(input.comparison).parent, from_json(PageSettings, params.sections))
