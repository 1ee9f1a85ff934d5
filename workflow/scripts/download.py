"""A url → the file, verified."""

from crdipole.io.download import download
from crdipole.study.jobs.script import job
from crdipole.study.settings import Download

with job(Download) as (published, _, outputs):
    download(published.url, published.sha256, outputs["file"])
