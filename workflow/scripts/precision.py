"""The least errors against latitude and zenith cut, and the exposures against declination."""

from bookkeeping.job import job, write_tables
from crdipole.io.atomic import write_text
from crdipole.io.exposures import load_exposure
from crdipole.io.stored import write_json
from crdipole.study.site_curves import exposure_curves, precision, precision_table

with job(snakemake) as (input, output, params):
    rows = precision(params.events, params.max_zeniths)
    write_json(output.errors, {"events": params.events, "rows": [row._asdict() for row in rows]})
    write_tables(output, {"precision": precision_table(rows)})
    exposures = dict(zip(params.sites, map(load_exposure, input.exposures), strict=True))
    for path in output.curves:
        write_text(path, exposure_curves(exposures).csv())
