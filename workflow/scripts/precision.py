"""The least errors against latitude and zenith cut."""

from crdipole.io.stored import write_json
from crdipole.study.jobs.script import job
from crdipole.study.jobs.tables import write_outputs
from crdipole.study.settings import PrecisionSettings
from crdipole.study.site_curves import precision, precision_table

with job(PrecisionSettings) as (settings, _, outputs):
    rows = precision(settings.events, settings.max_zeniths)
    stored = {"events": settings.events, "rows": [row._asdict() for row in rows]}
    write_json(outputs["errors"], stored)
    write_outputs(outputs, {"table": precision_table(rows)})
