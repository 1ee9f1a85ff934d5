"""The account of a reading: one for several files, and its notices as warnings."""

import warnings
from collections.abc import Sequence

from crdipole.data.source import Source
from crdipole.errors import DataWarning

_MOST_NOTICES = 20


def joined_source(sources: Sequence[Source], *notices: str) -> Source:
    """One account of several files. A notice names its file unless all files share it."""
    first, more = sources[0], ""
    if len(sources) > 1:
        more = f" and {len(sources) - 1:,} more file{'s' * (len(sources) > 2)}"
    shared = [n for n in first.notices if all(n in source.notices for source in sources)]
    own = [f"In {s.file}: {n}" for s in sources for n in s.notices if n not in shared]
    if len(own) > _MOST_NOTICES:
        own[_MOST_NOTICES:] = [
            f"There are {len(own) - _MOST_NOTICES:,} more notices on single files. "
            "Read fewer files at a time to see them."
        ]
    columns = {
        field: "; ".join(dict.fromkeys(source.columns[field] for source in sources))
        for field in first.columns
        if all(field in source.columns for source in sources)
    }
    rows = sum(source.rows for source in sources)
    return Source(first.file + more, rows, columns, (*shared, *own, *notices), first.path + more)


def warn_of(source: Source | None) -> None:
    """Give each notice as a `DataWarning`, at the line that called the public reader."""
    for notice in source.notices if source else ():
        warnings.warn(f"{source and source.path}: {notice}", DataWarning, stacklevel=3)
