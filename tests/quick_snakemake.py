"""Snakemake's own command, in a process forked from one that has loaded it, which halves the time.

This module must not import crdipole: the Snakefile under test brings its own copy.
"""

import multiprocessing
import os
import subprocess
import sys
import tempfile

_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload(
    [
        "numpy",
        "pydantic.main",
        "pytest",
        "smart_open",
        "snakemake.cli",
        "snakemake.report.html_reporter",
        "snakemake.workflow",
    ]
)


def snakemake(words, folder):
    """As `subprocess.run` would give it, with standard error in standard output."""
    with tempfile.NamedTemporaryFile("r", encoding="utf-8") as output:
        arguments = (list(map(str, words)), folder, dict(os.environ), output.name)
        process = _CONTEXT.Process(target=_main, args=arguments)
        process.start()
        process.join()
        return subprocess.CompletedProcess(words, process.exitcode, output.read())


def _main(words, folder, environment, output):
    from snakemake.cli import main

    file = os.open(output, os.O_WRONLY | os.O_APPEND)
    os.dup2(file, 1)
    os.dup2(file, 2)
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    sys.argv = ["snakemake", *words]
    main()
