"""One run of one study: what its rules ask of the plan, and what happens before and after jobs."""

import json
import os
import shutil
import sys
import uuid
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from snakemake.common.configfile import load_configfile
from snakemake.utils import update_config

from crdipole.caller import called_from
from crdipole.errors import InputError
from crdipole.io.stored import from_json
from crdipole.study.jobs import outcome, resources, worker
from crdipole.study.jobs.batches import Batches, Division
from crdipole.study.jobs.plan import Plan
from crdipole.study.jobs.recipes import recipe
from crdipole.study.jobs.records import Records, digest_of
from crdipole.study.jobs.runs import describe_run, update_provenance
from crdipole_snakemake import hooks
from crdipole_snakemake.console import brief_console
from crdipole_snakemake.jobs import Jobs, Task, job_file
from crdipole_snakemake.outputs import Outputs

# Names the folder of a run's job files, for the Snakemake that a cluster job starts.
RUN_VARIABLE = "CRDIPOLE_RUN"


def study_run(workflow, config, root):
    """The run of the study whose Snakefile is being read. A module's is read at each `use`."""
    results = Path(workflow.modifier.modify_path("results/"))
    try:
        with called_from("config"):
            return hooks.runs_of(workflow).get(results) or Run(workflow, config, root, results)
    except InputError as error:
        hooks.refuse(f"the config cannot be used. {error}")


class Run:
    """Its `plan` and `batches` are those of the run's start, in a cluster job too."""

    def __init__(self, workflow, config, root, results):
        self._workflow, self.scripts = workflow, root / "workflow" / "scripts"
        self._is_main = workflow.modifier.is_main_snakefile()
        self._remover = workflow.modifier.modify_rulename("remove_obsolete")
        if workflow.is_main_process and not hooks.runs_of(workflow):
            os.environ[RUN_VARIABLE] = uuid.uuid4().hex[:12]
        name = f"{os.environ.get(RUN_VARIABLE)}-{digest_of(str(results))[:6]}"
        self._folder = Path(".snakemake", "crdipole", name)

        division = None
        if not workflow.is_main_process:
            config, division = self._as_at_the_start()
        elif not self._is_main:
            given, config = config, load_configfile(root / "config.yaml")
            update_config(config, given)
        self._given, self.plan, self.records = config, Plan(config), Records(results)
        seconds = workflow.resource_settings.overwrite_scatter.get("job_seconds", 0)
        self.batches = Batches(self.plan, self.scripts, self.records, seconds, division)
        self.jobs = Jobs(self.records)
        self.outputs = Outputs(workflow, self.plan, self.jobs)
        self._runs_jobs, self._worker, self._started, self._replaces = False, None, set(), False
        hooks.attach(workflow, self)

    def job(self, script, settings=None, *, methods=None, files=None, **special):
        """The `params.job` of a rule that runs a script: the words of its shell command.

        Args:
            script: Its name in workflow/scripts.
            settings: Gives the dataclass that the script takes. This and all below are functions
                of a job's wildcards.
            methods: Gives the names of the methods that the job runs.
            files: Gives the user's files that it reads. They are no inputs, since Snakemake would
                judge a large one by its time and not by its content.
            **special: Other fields of `Task`.
        """
        path = self.scripts / f"{script}.py"

        def recipe_of(wildcards):
            return recipe(
                path,
                settings(wildcards) if settings else None,
                methods(wildcards) if methods else (),
                files(wildcards) if files else (),
            )

        # Snakemake does not track a parameter that takes `output`. The records do that work.
        def command(wildcards, output):
            client = ["-I", "-S", str(worker.CLIENT), self._worker.address] if self._worker else []
            return [sys.executable, *client, str(path), str(job_file(self._folder, output))]

        self.jobs.tasks[command] = Task(**{"recipe": recipe_of, **special})
        return command

    @contextmanager
    def execution(self, executor):
        """Encloses Snakemake's planning and running of jobs, or its dry run."""
        workflow, shown = self._workflow, self._workflow.output_settings
        if not workflow.is_main_process:
            yield
            return
        self._runs_jobs = not (executor.dryrun_exec or executor.touch_exec)
        with ExitStack() as stack:
            if self._runs_jobs and self._is_main and not (shown.verbose or shown.printshellcmds):
                stack.enter_context(brief_console())
            stack.callback(self._finish)
            yield
        made = {str(file) for job in self._started for file in job.output}
        if self._runs_jobs and self.jobs.digests:
            lines = outcome.outcome(self.plan, self.records, self.jobs.digests, made)
            print("", *lines, sep="\n", file=sys.stderr)
        if obsolete := self.outputs.obsolete():
            notice = outcome.obsolete_notice(self.plan, self.records, obsolete, self._remover)
            print(f"\n{notice}", file=sys.stderr)

    def prepare(self, dag):
        """Before any job starts: check the disk, and fix what each job will be told."""
        if not self._runs_jobs or not len(dag):
            return
        new = (job for job in dag.needrun_jobs() if job not in self._started)
        jobs = [job for job in new if self.jobs.task_of(job.rule)]
        if any(file.endswith(".npy") for job in jobs for file in job.output):
            resources.require_room(self.plan, self.records.results)
        self._started.update(jobs)
        self._replaces |= any(Path(file).exists() for job in jobs for file in job.output)
        if self._worker is None and len(jobs) > 1 and sys.platform == "linux":
            with suppress(OSError):  # as where the temporary folder's path is too long for a socket
                self._worker = worker.Worker()
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            start = {"config": self._given, "division": self.batches.division}
            (self._folder / "start.json").write_text(json.dumps(start, default=_plain))
            if jobs:
                run = describe_run(self.records, self.plan.config.model_dump())
                self.jobs.write_job_files(jobs, self._folder, run)
            if self._workflow.non_local_exec:
                self._prepare_cluster()
        except OSError as error:
            raise InputError(f"Cannot write in {self._folder}: {error.strerror}.") from None

    def _prepare_cluster(self):
        if " " in sys.executable:  # Snakemake's cluster executors do not quote it
            raise InputError(
                f"a cluster job cannot start {sys.executable}, as its path has a space. "
                "Move the checkout, or use an environment whose path has none."
            )
        self._workflow.register_envvars(RUN_VARIABLE)
        # A job's Snakemake opens these before our Snakefile, and would stop at a half-made edit.
        settings, copies = self._workflow.config_settings, []
        for number, path in enumerate(settings.configfiles):
            copies.append(self._folder.absolute() / f"config-{number}{Path(path).suffix}")
            if Path(path) != copies[-1]:
                shutil.copyfile(path, copies[-1])
        settings.configfiles = copies

    def _as_at_the_start(self):
        try:
            start = json.loads((self._folder / "start.json").read_bytes())
        except OSError:
            raise InputError(
                f"This job cannot see {self._folder.absolute()}. The working folder must be on a "
                "file system that the nodes share."
            ) from None
        return start["config"], from_json(Division, start["division"])

    def _finish(self):
        if self._worker:
            self._worker.stop()
        if self._runs_jobs:
            if not self._workflow.remote_execution_settings.immediate_submit:
                shutil.rmtree(self._folder, ignore_errors=True)
            with suppress(InputError):  # a full disk has been reported by the job that met it
                update_provenance(self.records, self.jobs.digests, self._replaces)


def _plain(value):
    """YAML may have read a name or a description as a date."""
    return vars(value) if hasattr(value, "__dict__") else str(value)
