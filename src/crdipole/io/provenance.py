"""What made a result."""

import json
import platform
import subprocess
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import Any

import crdipole

LIBRARIES = (
    "numpy",
    "scipy",
    "pandas",
    "pyarrow",
    "astropy",
    "astropy-healpix",
    "pyerfa",
    "matplotlib",
    "pydantic",
    "snakemake",
)


def provenance() -> dict[str, Any]:
    """The versions of the package and of its libraries. `commit` is None where it is unknown."""
    libraries = {"python": platform.python_version()}
    for name in LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            libraries[name] = metadata.version(name)
    return {"crdipole": crdipole.__version__, "commit": _commit(), "libraries": libraries}


def _commit() -> str | None:
    """From the checkout, with -dirty if it has edits; else from pip's record of a git install."""
    root = Path(crdipole.__file__).parents[2]
    if (root / ".git").exists():
        command = ["git", "describe", "--always", "--dirty", "--abbrev=40", "--exclude=*"]
        with suppress(OSError, subprocess.CalledProcessError):
            return subprocess.check_output(
                command, cwd=root, stderr=subprocess.DEVNULL, text=True
            ).strip()
    with suppress(metadata.PackageNotFoundError, KeyError):
        record = metadata.distribution("crdipole").read_text("direct_url.json")
        return json.loads(record or "{}")["vcs_info"]["commit_id"]
    return None
