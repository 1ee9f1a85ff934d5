"""The files that a user means by a path, a pattern or a prefix. This is cheap to import."""

import glob
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import TypeAlias

from crdipole.errors import InputError

Paths: TypeAlias = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]


def find_files(paths: Paths) -> list[str]:
    """Each file once, in the order given, and in the order of their names within a pattern.

    A name that is no file may be a pattern with *, ? or [...], or the prefix of maps that are
    numbered from 000. Any other is kept, for its reader to refuse.
    """
    files: dict[Path, str] = {}
    for path in [paths] if isinstance(paths, str | os.PathLike) else paths:
        name = os.fspath(path)
        found, full = [], os.path.expanduser(name)  # noqa: PTH111, as a Path drops a last slash
        if not os.path.lexists(full):
            pattern = bool(re.search(r"[*?[]", name))
            wanted = full if pattern else f"{full}[0-9][0-9][0-9].fits*"
            found = sorted(glob.glob(wanted, recursive=True))  # noqa: PTH207, which is absolute
            if pattern and not found:
                raise InputError(f"{name}: no file fits this pattern. Check it and its folder.")
        for file in found or [name]:
            files.setdefault(Path(os.path.realpath(file)), file)
    if not files:
        raise InputError("No file was given. Name at least one.")
    return list(files.values())
