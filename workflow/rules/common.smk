# The checked config, and what all rules share.

import json
import os
import sys

# In a checkout, the source beside the Snakefile is the one that runs, installed or not.
if (ROOT / "src" / "crdipole").is_dir():
    sys.path.insert(0, str(ROOT / "src"))
    paths = [str(ROOT / "src"), os.environ.get("PYTHONPATH")]
    os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, paths))

from crdipole.errors import InputError
from crdipole.io.download import sha256_of
from crdipole.report import CAPTIONS, list_figures
from crdipole.study.jobs import outcome, resources as job_resources
from crdipole.study.jobs.plan import Plan
from crdipole.study.jobs.sources import fingerprint

PYTHON = sys.executable
SCRIPTS = ROOT / "workflow" / "scripts"

try:
    plan = Plan(config)
    if workflow.is_main_process:
        job_resources.require_room(plan, Path("results"))
except InputError as error:
    print(f"crdipole: the config cannot be used. {error}", file=sys.stderr, flush=True)
    sys.exit(2)


wildcard_constraints:
    scenario=r"[\w-]+",
    dataset=r"[\w-]+",
    method=r"[\w-]+",
    site=r"[\w.-]+",
    point=r"[\w-]+(/points/[^/]+)?",
    batch=r"\d+",
    events=r"\d+",


def job(script, settings=None, methods=lambda wildcards: (), skip=lambda wildcards: ()):
    """A rule's one parameter: its own settings, and a checksum of the source that it runs.

    Snakemake reruns a job when this changes. It does not look at a source file's time, as it
    would for an input or a `script:`, so a `touch` or a move of the checkout reruns nothing.
    """

    def parameter(wildcards):
        modules = tuple(f"crdipole.methods.{name}" for name in methods(wildcards))
        source = fingerprint(SCRIPTS / f"{script}.py", modules, skip(wildcards))
        return json.dumps({**(settings(wildcards) if settings else {}), "source": source})

    return parameter


def command(script):
    """The shell command that hands a script its settings and files; see study/job.py."""
    files = "{input:q} -- {output:q} <<< {params.job:q} 2> {log:q}"
    return "{PYTHON:q} {SCRIPTS:q}/" + f"{script}.py {files}"


def sized(resource, size=lambda wildcards: ()):
    """Memory or run time from a job's (events, skies), growing with each attempt."""
    return lambda wildcards, attempt: job_resources.resources(attempt, *size(wildcards))[resource]


def exposures(names):
    return [f"results/exposure/{name}.json" for name in names]


def summaries(names):
    return [f"results/scenarios/{name}/summary.json" for name in names]


def reported(stem, suffixes, caption, category, **labels):
    """Files that differ in their suffix. The first goes into Snakemake's own report."""
    first, *others = (f"{stem}.{suffix}" for suffix in suffixes)
    labels = {**labels, "shows": caption.replace("_", " ")}
    marked = report(first, str(CAPTIONS / f"{caption}.rst"), category, labels=labels)
    return [marked, *others]


def table(file, category, caption=None, **labels):
    stem = f"results/tables/{file}"
    return reported(stem, ["csv", "md", "tex"], caption or file, category, **labels, kind="table")


def figure(file, category, caption=None, **labels):
    stem = f"results/figures/{file}"
    return reported(stem, ["png", "pdf"], caption or file, category, **labels, kind="figure")


report: str(CAPTIONS / "study.rst")


onstart:
    # Snakemake's cluster executors do not quote the interpreter's path.
    if workflow.non_local_exec and " " in PYTHON:
        sys.exit(
            f"crdipole: a cluster job cannot start {PYTHON}, as its path has a space. "
            "Move the checkout, or use an environment whose path has none."
        )
    outcome.record(plan, Path("results"))


onsuccess:
    print(outcome.outcome(plan, Path("results")), file=sys.stderr)
