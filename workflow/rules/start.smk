# From the config to the plan. Every job of a run has the config and the source of its start.

import sys
from contextlib import contextmanager, suppress

import yaml
from snakemake.utils import update_config

sys.path.insert(0, str(ROOT / "workflow/scripts"))

from bookkeeping.receipts import Receipts
from bookkeeping.run import Run, results_folder, stamp_of, variable_of
from crdipole.caller import called_from
from crdipole.cli.study import require_one_config, require_plain_python
from crdipole.errors import InputError
from crdipole.io.provenance import provenance
from crdipole.study.config.written import check_as_written
from crdipole.study.jobs.batches import Batches
from crdipole.study.jobs.plan import Plan

ENVIRONMENT = str(ROOT / "envs/jobs.yaml")


# It comes before the plan, since its output tells where a module's `prefix` has put the results.
rule provenance:
    input:
        page="results/report.html",
    output:
        provenance="results/provenance.json",
    log:
        "logs/provenance.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        results=lambda w: str(RESULTS),
    script:
        "../scripts/provenance.py"


RESULTS = results_folder(Path(rules.provenance.output.provenance).parent, config)
STAMP, receipts = stamp_of(RESULTS), Receipts(RESULTS)
is_alone = Path(str(workflow.basedir)) == ROOT  # and not a part of another workflow
is_job = bool(run := Run.of_job(STAMP))

if is_alone and not is_job:

    configfile: ROOT / "config.yaml"


# profiles/slurm sets this, with --set-scatter. A later run at home keeps the same batches.
scattergather:
    job_seconds=receipts.last_run().get("job_seconds", 0),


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
    if is_job:
        plan = Plan(run.settings, files_exist=False)
    else:
        require_plain_python()
        require_one_config(sys.argv if is_alone else [])
        check_as_written(workflow.configfiles)
        settings = yaml.safe_load((ROOT / "config.yaml").read_bytes())
        update_config(settings, config)  # Snakemake gives a module only its user's settings
        plan = Plan(settings, files_exist=is_alone)
        for notice in plan.notices:
            logger.warning(f"crdipole: {notice}")
        seconds = len(scatter.job_seconds("{scatteritem}"))
        about = provenance() | {"job_seconds": seconds, "config": plan.config.model_dump()}
        run = Run.start(RESULTS, settings, about)
    batches = Batches(plan, run.about["job_seconds"])


envvars:
    variable_of(STAMP),
