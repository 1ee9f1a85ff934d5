"""How a rule hands its settings and files to a script."""

import json
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from crdipole.caller import called_from
from crdipole.errors import InputError
from crdipole.io.stored import from_json
from crdipole.study.jobs.file_states import FileState
from crdipole.study.jobs.records import Records

T = TypeVar("T")


@dataclass(frozen=True, kw_only=True)
class JobFile:
    """All that a job is told. A run writes these as it starts, so no later edit reaches a job.

    Attributes:
        run: The name of the run's provenance.
        results: The results folder.
        inputs: Paths, by the rule's names for them.
        outputs: Likewise.
        digests: For each output, and each input that another job makes, the digest of its causes.
        source: A file with the states of the source code that the job runs.
        files: The states of the user's files that it reads.
    """

    run: str
    results: str
    inputs: Mapping[str, tuple[str, ...]]
    outputs: Mapping[str, tuple[str, ...]]
    digests: Mapping[str, str]
    source: str
    files: tuple[FileState, ...]

    def require_unchanged(self) -> None:
        """Refuse to go on if the source code or a user's file is not as the run found it."""
        source = from_json(tuple[FileState, ...], json.loads(Path(self.source).read_bytes()))
        for state in (*source, *self.files):
            if state.has_changed():
                raise InputError(
                    f"{state.path} has changed since this run started, so the job would not give "
                    "the result that was planned. Give the same command again."
                )

    def require_current_inputs(self) -> None:
        """Refuse an input that was not made for this run's config."""
        records = Records(self.results)
        for path in (path for paths in self.inputs.values() for path in paths):
            if path in self.digests and not records.is_current(path, self.digests[path]):
                raise InputError(
                    f"{path} is not the file that this run's config leads to. It has changed "
                    "since the run started, or its job was left out. Run the study again."
                )


def read_job_file(path: str) -> tuple[JobFile, Any]:
    """A job's file, and its settings as JSON."""
    content = json.loads(Path(path).read_bytes())
    return from_json(JobFile, content["job"]), content["settings"]


class Files:
    """A job's inputs or outputs, by the names that its rule gives them."""

    def __init__(self, paths: Mapping[str, tuple[str, ...]]) -> None:
        self._paths = paths

    def __contains__(self, name: str) -> bool:
        return bool(self._paths.get(name))

    def __getitem__(self, name: str) -> Path:
        """The file of this name; of a table or a figure, the first of its formats."""
        return Path(self._paths[name][0])

    def all(self, name: str) -> list[Path]:
        """Every file of this name."""
        return [Path(path) for path in self._paths.get(name, ())]


@contextmanager
def job(kind: type[T]) -> Iterator[tuple[T, Files, Files]]:
    """The settings as this kind, the inputs and the outputs of the job that a script runs for.

    The outputs get their records when the block ends.
    """
    told, settings = read_job_file(sys.argv[1])
    try:
        with called_from("config"):
            told.require_unchanged()
            told.require_current_inputs()
            yield from_json(kind, settings), Files(told.inputs), Files(told.outputs)
            told.require_unchanged()
            records = Records(told.results)
            for path in (path for paths in told.outputs.values() for path in paths):
                records.write(path, told.digests[path], told.run)
    except InputError as error:
        sys.exit(f"crdipole: {error}")
    except KeyboardInterrupt:
        sys.exit(130)
