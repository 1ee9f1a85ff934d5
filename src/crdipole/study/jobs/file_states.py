"""The state in which a run found the source code and the user's files."""

from contextlib import suppress
from dataclasses import asdict, dataclass
from functools import cache
from pathlib import Path

from crdipole.errors import InputError
from crdipole.io.download import sha256_of
from crdipole.io.stored import from_json, read_json, write_json

# The checksums of large files are kept between runs, since a dataset may have terabytes.
_KEPT = Path(".snakemake/crdipole/checksums")
_LARGE = 2**24  # bytes


@dataclass(frozen=True)
class FileState:
    """A file's checksum, and its size and times then. Any write changes one of the times."""

    path: str
    sha256: str
    status: tuple[int, ...] = ()

    def has_changed(self) -> bool:
        """Whether the content is now another. The file is read only if its times have changed."""
        try:
            return _status(self.path) != self.status and sha256_of(self.path) != self.sha256
        except OSError:
            return True


def state_of(path: str | Path) -> FileState:
    """The present state of a file."""
    try:
        return _state(str(path), _status(path))
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None


def _status(path: str | Path) -> tuple[int, ...]:
    status = Path(path).stat()
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns


@cache
def _state(path: str, status: tuple[int, ...]) -> FileState:
    if status[0] < _LARGE:
        return FileState(path, sha256_of(path), status)
    kept = _KEPT / f"{Path(path).stat().st_ino}.json"
    with suppress(OSError, InputError, TypeError):
        state = from_json(FileState, read_json(kept))
        if (state.path, state.status) == (path, status):
            return state
    state = FileState(path, sha256_of(path), status)
    with suppress(InputError):
        write_json(kept, asdict(state))
    return state
