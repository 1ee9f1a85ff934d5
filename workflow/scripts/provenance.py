"""The receipts → which runs made the results."""

from pathlib import Path

from bookkeeping.job import job
from bookkeeping.provenance import write_provenance

with job(snakemake) as (input, output, params):
    write_provenance(Path(output.provenance), Path(params.results))
