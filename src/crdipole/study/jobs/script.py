"""How a rule hands its settings and files to a script."""

import json
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from crdipole.caller import called_from
from crdipole.errors import InputError


@contextmanager
def job() -> Iterator[tuple[dict[str, Any], list[str], list[str]]]:
    """Settings from JSON on standard input; inputs and outputs from either side of a `--`."""
    words = [word for word in sys.argv[1:] if word]
    middle = words.index("--")
    try:
        with called_from("config"):
            yield json.load(sys.stdin), words[:middle], words[middle + 1 :]
    except InputError as error:
        sys.exit(f"crdipole: {error}")
