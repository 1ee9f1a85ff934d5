"""The three places where a run joins Snakemake's course.

Snakemake has no setting that lets a workflow say which files are current, and its `onstart` and
`onsuccess` fire neither in a module nor when there is nothing to do. So these wrap its methods.
"""

import sys

from snakemake.dag import DAG

from crdipole.errors import InputError

_init, _update_needrun = DAG.init, DAG.update_needrun


def runs_of(workflow):
    """The studies of a workflow by their results folder. Modules can bring several."""
    return vars(workflow).setdefault("crdipole_runs", {})


def refuse(message):
    """End as the command line does for bad input."""
    print(f"crdipole: {message}", file=sys.stderr, flush=True)
    sys.exit(2)


def attach(workflow, run):
    """Have `run.execution` enclose the workflow's execution, and `run` judge its jobs."""
    execute = workflow.execute

    def enclosed(executor_plugin, **settings):
        with run.execution(executor_plugin.common_settings):
            return execute(executor_plugin=executor_plugin, **settings)

    runs_of(workflow)[run.records.results] = run
    workflow.execute = enclosed
    DAG.init, DAG.update_needrun = _init_or_explain, _update_needrun_from_records


async def _init_or_explain(dag, *arguments, **keywords):
    try:
        await _init(dag, *arguments, **keywords)
    except Exception as error:
        for run in runs_of(dag.workflow).values():
            if message := run.outputs.mistaken_target(dag, error):
                refuse(message)
        if isinstance(error, InputError):
            refuse(error)
        raise


async def _update_needrun_from_records(dag, *arguments, **keywords):
    runs = runs_of(dag.workflow).values() if dag.workflow.is_main_process else ()
    for run in runs:
        run.jobs.mark_stale(dag)
    await _update_needrun(dag, *arguments, **keywords)
    for run in runs:
        run.prepare(dag)
