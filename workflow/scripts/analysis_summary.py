"""How often the whole analysis is right → the tables of its claims and of its coverage."""

from bookkeeping.job import job, write_tables
from crdipole.io.stored import read_json
from crdipole.study.calibration.claims import claims_table
from crdipole.study.calibration.multipoles import multipoles_table

with job(snakemake) as (input, output, params):
    parts = list(map(read_json, input.measured))
    claims = claims_table([row for part in parts for row in part.get("cases", [])])
    coverage = multipoles_table([row for part in parts for row in part.get("multipoles", [])])
    write_tables(output, {"calibration_analysis": claims, "calibration_multipoles": coverage})
