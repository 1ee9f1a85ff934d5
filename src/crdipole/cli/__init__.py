"""The command line. It imports nothing heavy until a command runs, so that --help is quick."""

import errno
import gc
import io
import os
import re
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module

from crdipole.caller import called_from
from crdipole.cli.arguments import parser
from crdipole.errors import DataWarning, InputError


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and return the exit status: 2 for bad input."""
    words = list(sys.argv[1:] if argv is None else argv)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a terminal without Greek gets ? for χ
    try:
        if words[:1] == ["study"] and not {"-h", "--help"} & set(words):
            return import_module("crdipole.cli.study").run(words[1:])
        arguments = parser().parse_args(words)
        # The sums are too short to gain from threads, which on a busy machine wait for each other.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        with warnings.catch_warnings(), called_from("command"):
            warnings.showwarning = _show_notices
            command = import_module(f"crdipole.cli.{arguments.command}")
            if argv is None:
                gc.freeze()  # or Python searches the libraries for garbage, again and at its exit
            command.run(arguments)
        sys.stdout.flush()
    except InputError as error:
        print(f"crdipole: {error}", file=sys.stderr)
        return 2
    except OSError as error:
        if error.errno not in (errno.EPIPE, errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        # Python would try once more to write what is left, as it ends.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if error.errno == errno.EPIPE:
            return 141
        remedy = "Free some space, or send it elsewhere."
        print(f"crdipole: Cannot write the output: {error.strerror}. {remedy}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    return 0


def _show_notices(message: object, category: type[Warning], *_: object, **__: object) -> None:
    """Another library's warning is named as such, and one of its future does not concern a user."""
    if issubclass(category, DataWarning):
        print(f"crdipole: {message}", file=sys.stderr)
    elif not re.search("Deprecat|Future", " ".join(kind.__name__ for kind in category.__mro__)):
        print(f"{category.__name__}: {message}", file=sys.stderr)
