"""Summaries and the paper's numbers → the comparison."""

from pathlib import Path

from crdipole.io.tables import write_tables
from crdipole.study.ensembles.summary_file import read_summaries
from crdipole.study.jobs.script import job
from crdipole.study.paper.comparison import compare
from crdipole.study.paper.published import read_published
from crdipole.study.paper.verdict import comparison_tables, write_comparison

with job() as (settings, inputs, outputs):
    published = read_published(Path(__file__).parents[1] / "published.yaml")
    roles = dict(zip(settings["roles"], map(read_summaries, inputs), strict=True))
    comparison = compare(published, roles)
    write_comparison(outputs[0], comparison)
    write_tables(Path(outputs[1]).parent, comparison_tables(comparison))
