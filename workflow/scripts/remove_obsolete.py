"""Deletes the results that the config no longer asks for, and lists them in its log."""

import shutil
import sys
from pathlib import Path

from bookkeeping.job import job
from bookkeeping.seals import SEAL

with job(snakemake) as (input, output, params):
    for name in params.obsolete:
        Path(params.results, name).unlink()
        print(Path(params.results, name), file=sys.stderr)
        for folder in (Path(params.results, parent) for parent in Path(name).parents[:-1]):
            if all(path.name == SEAL for path in folder.iterdir()):
                shutil.rmtree(folder)
