"""The measured rates of false claims and of detection → their table."""

from bookkeeping.job import job, write_tables
from crdipole.io.stored import read_json
from crdipole.study.calibration.claims import claims_table

with job(snakemake) as (input, output, params):
    rows = [row for path in input.measured for row in read_json(path)["cases"]]
    write_tables(output, {"calibration_analysis": claims_table(rows)})
