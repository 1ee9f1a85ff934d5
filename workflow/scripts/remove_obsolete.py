"""Deletes the results that the config no longer asks for, and lists them in its log."""

import os
import sys
from contextlib import suppress
from pathlib import Path

from bookkeeping.job import job
from bookkeeping.receipts import Receipts

with job(snakemake) as (input, output, params):
    for name in params.obsolete:
        print(result := Path(params.results, name), file=sys.stderr)
        for path in (result, Receipts(Path(params.results)).path(name)):
            path.unlink()
            with suppress(OSError):  # the folder has other files
                os.removedirs(path.parent)
