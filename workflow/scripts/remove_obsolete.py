"""Deletes the results that the config no longer asks for, and lists them in its log."""

import sys

from crdipole.study.jobs.records import Records
from crdipole.study.jobs.script import job
from crdipole.study.settings import Removal

with job(Removal) as (obsolete, _, _):
    for file in obsolete.files:
        Records(obsolete.results).remove(file)
        print(file, file=sys.stderr)
