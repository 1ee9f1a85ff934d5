"""Summaries and the paper's numbers → the comparison."""

from pathlib import Path

from crdipole.study.ensembles.summary_file import read_summaries
from crdipole.study.jobs.script import job
from crdipole.study.jobs.tables import write_outputs
from crdipole.study.paper.comparison import compare
from crdipole.study.paper.published import read_published
from crdipole.study.paper.verdict import comparison_tables, write_comparison

with job(dict[str, str]) as (roles, inputs, outputs):
    published = read_published(Path(__file__).parents[1] / "published.yaml")
    scenarios = {path.parent.name: read_summaries(path) for path in inputs.all("summaries")}
    comparison = compare(published, {role: scenarios[name] for role, name in roles.items()})
    write_comparison(outputs["comparison"], comparison)
    write_outputs(outputs, comparison_tables(comparison))
