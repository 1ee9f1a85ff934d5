"""crdipole study"""

import os
import re
import sys
from importlib.util import find_spec
from pathlib import Path

import crdipole
from crdipole.errors import InputError


def run(words: list[str]) -> int:
    """Become Snakemake, with the packaged workflow and the current folder as its working folder."""
    package = Path(crdipole.__file__).parent
    root = package / "_workflow" if (package / "_workflow").is_dir() else package.parents[1]
    words = [_quoted(part) for word in words for part in _split(word)]
    for i, word in enumerate(words[:-1]):
        if word in ("--profile", "--executor", "-e") and Path(words[i + 1]).name == "slurm":
            if find_spec("snakemake_executor_plugin_slurm") is None:
                raise InputError(
                    "SLURM needs an extra. Install it with: "
                    f"{sys.executable} -m pip install snakemake-executor-plugin-slurm"
                )
            # The packaged profile serves where the folder has none of its own.
            if word == "--profile" and Path(words[i + 1]) == Path("profiles/slurm"):
                words[i + 1] = (
                    words[i + 1] if Path(words[i + 1]).exists() else f"{root}/profiles/slurm"
                )
    snakemake = [sys.executable, "-m", "snakemake", "--snakefile", str(root / "Snakefile")]
    os.execv(sys.executable, [*snakemake, *words])


def _split(word: str) -> list[str]:
    return word.split("=", 1) if word.startswith(("--profile=", "--executor=")) else [word]


def _quoted(word: str) -> str:
    """Snakemake evaluates a resource as Python, so that the account 2024-17 would become 2007."""
    return re.sub(r"""^(slurm_account|slurm_partition)=([^'"]*)$""", r"\1='\2'", word)
