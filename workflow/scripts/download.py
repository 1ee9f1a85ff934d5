"""A url → the file, verified."""

from crdipole.io.download import download
from crdipole.study.jobs.script import job

with job() as (settings, _, outputs):
    download(settings["url"], settings["sha256"], outputs[0])
