"""The least errors against latitude and zenith cut."""

from pathlib import Path

from crdipole.io.stored import write_json
from crdipole.io.tables import write_tables
from crdipole.study.jobs.script import job
from crdipole.study.site_curves import precision, precision_table

with job() as (settings, _, outputs):
    rows = precision(settings["events"], settings["max_zeniths"])
    write_json(outputs[0], {"events": settings["events"], "rows": [row._asdict() for row in rows]})
    write_tables(Path(outputs[1]).parent, {"precision": precision_table(rows)})
