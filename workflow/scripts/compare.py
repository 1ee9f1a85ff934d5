"""Summaries and the paper's numbers → the comparison."""

from pathlib import Path

import yaml

from crdipole.io.stored import read_json, write_json
from crdipole.io.tables import write_tables
from crdipole.study.jobs.script import job
from crdipole.study.paper.comparison import amplitude_errors, compare, comparison_tables

with job() as (settings, inputs, outputs):
    published = yaml.safe_load((Path(__file__).parents[1] / "published.yaml").read_bytes())
    pairs = zip(settings["roles"], inputs, strict=True)
    roles = {role: read_json(path)["rows"] for role, path in pairs}
    comparison = {
        "numbers": compare(published, roles),
        "amplitude_errors": amplitude_errors(published, roles.get("amplitude_error", [])),
    }
    write_json(outputs[0], comparison)
    write_tables(Path(outputs[1]).parent, comparison_tables(comparison))
