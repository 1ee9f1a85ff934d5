"""Whether Snakemake's metadata describe the results that are there.

Without metadata, Snakemake takes a file as current. So each job leaves its run's name both in the
folders that it writes to and under .snakemake/. Where the two differ, the metadata were lost or
the results came from elsewhere. The stamp, which is an input of every rule, is then written anew.
"""

import os
import time
import uuid
from collections.abc import Iterable
from pathlib import Path

SEAL = ".run"


def seal(results: Path, stamp: Path, folders: Iterable[Path], name: str) -> None:
    """Leave a run's name in these folders below `results`, and beside the stamp."""
    for folder in folders:
        for path in (stamp.parent / folder / SEAL, results / folder / SEAL):
            path.parent.mkdir(parents=True, exist_ok=True)
            path.touch()
            with path.open("r+") as file:  # in place, as other jobs write the same at once
                file.write(name)


def renew_if_foreign(results: Path, stamp: Path, folders: Iterable[Path]) -> None:
    """Make the stamp newer than every result, unless these folders are as our jobs left them."""
    filled = [each for each in folders if any(f.is_file() for f in (results / each).rglob("*"))]
    pairs = [(_read(results / each), _read(stamp.parent / each)) for each in filled]
    if stamp.exists() and all(there and there == here for there, here in pairs):
        return
    past = time.time() - 1
    for path in results.rglob("*"):
        if path.is_file() and path.stat().st_mtime > past:  # as from a machine whose clock is ahead
            os.utime(path, (past, past))
    stamp.write_text(name := uuid.uuid4().hex)
    seal(results, stamp, filled, name)


def _read(folder: Path) -> str:
    return (folder / SEAL).read_text() if (folder / SEAL).exists() else ""
