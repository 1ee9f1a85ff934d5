"""Summaries → the paper's tables, and one of all scenarios."""

from bookkeeping.job import job, write_tables
from crdipole.study.ensembles.summary_file import read_summaries
from crdipole.study.ensembles.tables import overview
from crdipole.study.paper.tables import paper_tables

with job(snakemake) as (input, output, params):
    scenarios = dict(zip(params.scenarios, map(read_summaries, input.summaries), strict=True))
    of_roles = paper_tables({role: scenarios[name] for role, name in params.roles.items()})
    write_tables(output, {"scenarios": overview(scenarios), **of_roles})
