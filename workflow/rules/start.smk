# From the config to the plan. Every job of a run has the config and the source of its start.

import sys
from contextlib import contextmanager, suppress

import yaml
from snakemake.utils import update_config

sys.path.insert(0, str(ROOT / "workflow/scripts"))

from bookkeeping.run import Run, is_job, last_job_seconds, stamp_of, variable_of
from bookkeeping.seals import renew_if_foreign
from crdipole.caller import called_from
from crdipole.errors import InputError
from crdipole.io.download import sha256_of
from crdipole.study.config.written import check_as_written
from crdipole.study.jobs.batches import Batches
from crdipole.study.jobs.plan import Plan

ENVIRONMENT = str(ROOT / "envs/jobs.yaml")


# It comes before the plan, since its output tells where a module's `prefix` has put the results.
rule provenance:
    input:
        page="results/report.html",
        stamp=lambda w: STAMP,
    output:
        provenance="results/provenance.json",
    log:
        "logs/provenance.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        config=lambda w: plan.config.model_dump(),
    script:
        "../scripts/provenance.py"


RESULTS = Path(rules.provenance.output.provenance).parent
stamp = stamp_of(RESULTS)
STAMP = local(str(stamp))  # an input of every rule; bookkeeping/seals.py says why
is_alone = Path(str(workflow.basedir)) == ROOT  # and not a part of another workflow

if is_alone and not is_job(stamp):

    configfile: ROOT / "config.yaml"


# profiles/slurm sets this, with --set-scatter.
scattergather:
    job_seconds=last_job_seconds(stamp),


@contextmanager
def refusing():
    """Bad input ends the run with one message, as it does on the command line."""
    try:
        with called_from("config"):
            yield
    except InputError as error:
        print(f"crdipole: {error}", file=sys.stderr)
        sys.exit(2)


with refusing():
    if not is_job(stamp):
        check_as_written(workflow.configfiles)
    settings = (
        {}
        if is_job(stamp) and Run.of_job(stamp)
        else yaml.safe_load((ROOT / "config.yaml").read_bytes())
    )
    update_config(settings, config)  # Snakemake gives a module only its user's settings
    run = Run.start(RESULTS, settings, len(scatter.job_seconds("{scatteritem}")))
    plan = Plan(run.config, files_exist=is_alone and not is_job(stamp))
    batches = Batches(plan, run.job_seconds)


envvars:
    variable_of(stamp),


if not is_job(stamp):
    folders = [f"scenarios/{n}" for n in plan.scenarios] + [f"datasets/{n}" for n in plan.datasets]
    renew_if_foreign(RESULTS, stamp, map(Path, ["", *folders]))
    for name, download in plan.downloads.items():
        if (RESULTS / name).exists() and sha256_of(RESULTS / name) != download.sha256:
            (RESULTS / name).unlink()  # it is damaged, and is to be fetched again
