"""Summaries → the paper's tables, and one of all scenarios."""

from crdipole.study.ensembles.summary_file import read_summaries
from crdipole.study.ensembles.tables import overview
from crdipole.study.jobs.script import job
from crdipole.study.jobs.tables import write_outputs
from crdipole.study.paper.tables import paper_tables

with job(dict[str, str]) as (roles, inputs, outputs):
    scenarios = {path.parent.name: read_summaries(path) for path in inputs.all("summaries")}
    of_roles = paper_tables({role: scenarios[name] for role, name in roles.items()})
    write_outputs(outputs, {"scenarios": overview(scenarios), **of_roles})
