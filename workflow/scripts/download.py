"""A url → the file, verified."""

from bookkeeping.job import job
from crdipole.io.download import download

with job(snakemake) as (input, output, params):
    download(params.url, params.sha256, output.file)
