"""A dataset's result → its tables."""

from bookkeeping.job import job, write_tables
from crdipole.analysis.words.tables import result_tables
from crdipole.io.stored import read_json

with job(snakemake) as (input, output, params):
    write_tables(output, result_tables(read_json(input.result)))
