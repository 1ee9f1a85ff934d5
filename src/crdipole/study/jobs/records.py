"""What made each file under results/, kept in results/records/ by the job that wrote the file.

A record holds a digest of all that the file depends on: its settings, its source code, the user's
files and the digests of its inputs. The file is current if the present config leads to the same
digest, and the file is still the one that was written.
"""

import hashlib
import json
import os
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from pathlib import Path

from crdipole.io.stored import FORMAT, write_json

_ENDS = 2**19  # bytes


@dataclass(frozen=True)
class Record:
    """The `digest` of a file's causes, a `checksum` of the file, and the `run` that made it."""

    digest: str
    checksum: str
    run: str


def digest_of(*causes: object) -> str:
    """A short checksum of plain data and dataclasses."""
    text = json.dumps(causes, default=vars)
    return hashlib.sha256(text.encode()).hexdigest()[:20]


class Records:
    """The records of one results folder. Paths start from the working folder."""

    def __init__(self, results: str | Path) -> None:
        self.results = Path(results)
        self.folder = self.results / "records"
        self._prefix = f"{self.results}/"

    def path_of(self, file: str) -> str:
        """Where the record of a file is kept."""
        return f"{self._prefix}records/{file.removeprefix(self._prefix)}.json"

    def write(self, file: str, digest: str, run: str) -> None:
        """Record a file that has just been written."""
        write_json(self.path_of(file), asdict(Record(digest, _checksum(file), run)))

    def read(self, file: str) -> Record | None:
        """None if the file has no record that this release can read."""
        try:
            with open(self.path_of(file), "rb") as stored:  # noqa: PTH123, as Path is slow
                content = json.loads(stored.read())
            if content["format"] == FORMAT:
                return Record(content["digest"], content["checksum"], content["run"])
        except (OSError, ValueError, KeyError, TypeError):
            pass
        return None

    def is_current(self, file: str, digest: str) -> bool:
        """Whether the file is there, was made from these causes, and has not changed since."""
        record = self.read(file)
        try:
            return record is not None and (record.digest, record.checksum) == (
                digest,
                _checksum(file),
            )
        except OSError:
            return False

    def files(self) -> Iterator[str]:
        """Every file in the results folder but the records themselves."""
        for folder, inner, names in os.walk(self.results):
            if folder == str(self.results):
                inner[:] = [name for name in inner if name != self.folder.name]
            yield from (f"{folder}/{name}" for name in names)

    def remove(self, file: str) -> None:
        """Delete a file, its record, and the folders that this leaves empty."""
        for path in (Path(file), Path(self.path_of(file))):
            path.unlink(missing_ok=True)
            for folder in path.parents:
                if folder == self.results or not folder.is_dir() or any(folder.iterdir()):
                    break
                folder.rmdir()


def _checksum(file: str) -> str:
    """Of a file over a megabyte, only its size and both ends: stored skies may be terabytes."""
    with open(file, "rb", buffering=0) as stream:  # noqa: PTH123
        size = os.fstat(stream.fileno()).st_size
        digest = hashlib.sha256(stream.read(min(size, _ENDS)))
        if size > _ENDS:
            stream.seek(max(_ENDS, size - _ENDS))
            digest.update(stream.read(_ENDS))
    return f"{size}:{digest.hexdigest()[:20]}"
