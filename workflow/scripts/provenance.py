"""The files that are there → which runs made them."""

from pathlib import Path

from bookkeeping.job import job
from bookkeeping.provenance import write_provenance
from bookkeeping.run import Run

with job(snakemake) as (input, output, params):
    path = Path(output.provenance)
    run = Run.of_job(Path(input.stamp)) or Run.start(path.parent, params.config, 0)
    write_provenance(path, run, params.config)
