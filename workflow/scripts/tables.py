"""Summaries → the paper's tables, and one of all scenarios."""

from pathlib import Path

from crdipole.io.tables import write_tables
from crdipole.study.ensembles.summary_file import read_summaries
from crdipole.study.ensembles.tables import overview
from crdipole.study.jobs.script import job
from crdipole.study.paper.tables import paper_tables

with job() as (settings, inputs, outputs):
    scenarios = {Path(path).parent.name: read_summaries(path) for path in inputs}
    roles = {role: scenarios[name] for role, name in settings["roles"].items()}
    write_tables(Path(outputs[0]).parent, {"scenarios": overview(scenarios), **paper_tables(roles)})
