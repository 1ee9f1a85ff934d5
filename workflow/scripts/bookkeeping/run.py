"""A run as it started. A cluster job reads the Snakefile again, and must see no later edit."""

import atexit
import hashlib
import json
import os
import uuid
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

from bookkeeping import SCRIPTS
from bookkeeping.checksums import all_source, sources
from crdipole.io.atomic import write_text


def digest(*parts: object) -> str:
    """A short checksum of plain data."""
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:12]


def stamp_of(results: Path) -> Path:
    """The stamp of a results folder. All else that is kept of its runs lies beside it."""
    return Path(".snakemake", "crdipole", digest(str(results)), "stamp")


def variable_of(stamp: Path) -> str:
    """The environment variable that names a run's file to its jobs."""
    return f"CRDIPOLE_RUN_{digest(str(stamp.resolve()))}"


def last_job_seconds(stamp: Path) -> int:
    """The length of a cluster job in the last run, so that its batches serve at home too."""
    path = stamp.with_name("job_seconds")
    return int(path.read_text() or 0) if path.exists() else 0


_started_here: dict[str, "Run"] = {}


@dataclass(frozen=True)
class Run:
    """A random `name`, the config, the length of a cluster job, and the source's checksums."""

    name: str
    results: str
    config: dict[str, Any] | None
    job_seconds: int
    source: dict[str, str]

    @classmethod
    def of_job(cls, stamp: Path) -> Self | None:
        """The run that this process is a job of, while that lasts."""
        path = Path(os.environ.get(variable_of(stamp), ""))
        return cls(**json.loads(path.read_bytes())) if path.is_file() else None

    @classmethod
    def start(cls, results: Path, config: dict[str, Any], job_seconds: int) -> "Run":
        """A new run, stored for its jobs; or, in a job, the run that it belongs to."""
        stamp = stamp_of(results)
        if is_job(stamp) and (run := cls.of_job(stamp)):
            return replace(run, config=run.config or config)
        run = stored = cls(uuid.uuid4().hex, str(results), config, job_seconds, all_source())
        if not is_job(stamp):
            variable = variable_of(stamp)
            if _started_here.get(variable, run).config != config:
                stored = replace(run, config=None)  # two studies that a job could not tell apart
            _started_here[variable] = stored
            write_text(run.file, json.dumps(vars(stored), default=str))
            atexit.register(run.file.absolute().unlink, missing_ok=True)
            os.environ[variable] = str(run.file)
        return run

    @property
    def file(self) -> Path:
        """Where it is stored. That file's time is the run's start."""
        return stamp_of(Path(self.results)).with_name(f"{self.name}.json")

    def checksum(self, script: str, also: tuple[str, ...], skip: tuple[str, ...]) -> str:
        """Of a script and of `checksums.sources`, as they were at the start."""
        files = sources(SCRIPTS / script, also, skip)
        return digest(sorted(self.source.get(str(path), "") for path in files))


def is_job(stamp: Path) -> bool:
    """Whether another process has started this run."""
    return variable_of(stamp) in os.environ.keys() - _started_here.keys()
