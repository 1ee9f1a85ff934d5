"""Snakemake's jobs held against the records under results/, and the file that each is told by."""

import json
import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from snakemake.io import AnnotatedString, ancient

from crdipole.errors import InputError
from crdipole.study.jobs.file_states import FileState, state_of
from crdipole.study.jobs.records import digest_of
from crdipole.study.jobs.script import JobFile


@dataclass(frozen=True)
class Task:
    """What a rule's jobs do. Each function takes a job's wildcards.

    Attributes:
        recipe: Gives the job's `Recipe`.
        digests: Gives the digest of each output, where they do not follow from the recipe.
        sha256: Gives the checksum of the only output, where that is known and is proof enough.
    """

    recipe: Callable
    digests: Callable | None = None
    sha256: Callable | None = None


class Jobs:
    """The jobs of one study, as Snakemake comes to know them."""

    def __init__(self, records):
        self.records = records
        self.tasks = {}  # by the function that is a rule's `params.job`
        self.digests = {}  # by output, in the order in which they are made
        self.checksums = {}  # of the outputs that are known by theirs
        self._recipes = {}
        self._stale = set()

    def task_of(self, rule):
        """None for a rule that is not this study's."""
        parameter = rule.params.get("job")
        return self.tasks.get(parameter) if callable(parameter) else None

    def mark_stale(self, dag):
        """Have Snakemake run the jobs whose outputs are not current, and no others."""
        for job in (job for level in dag.toposorted() for job in level):
            task = self.task_of(job.rule)
            if task is None or job in self._recipes:
                continue
            if self._is_current(dag, job, task):
                self._ignore_times(job)
                continue
            self._stale.add(job)
            if missing := [file for file in job.output if not Path(file).exists()]:
                dag.reason(job).missing_output.update(missing)
            elif self._stale.isdisjoint(dag.dependencies[job]):  # or Snakemake sees it by itself
                dag.forcefiles.update(job.output)

    def _is_current(self, dag, job, task):
        self._recipes[job] = recipe = task.recipe(job.wildcards)
        outputs = [str(file) for file in job.output]
        if task.sha256:
            self.digests[outputs[0]] = self.checksums[outputs[0]] = task.sha256(job.wildcards)
            there = Path(outputs[0]).exists()
            return there and state_of(outputs[0]).sha256 == self.checksums[outputs[0]]
        made = {file for files in dag.dependencies[job].values() for file in files}
        for file in set(job.input) - made:
            if Path(file).is_relative_to(self.records.results):
                raise InputError(f"No rule makes {file} for this config, so it may be stale.")
        if task.digests:
            digests = task.digests(job.wildcards)
        else:
            named = _by_name(job.input).items()
            causes = {name: [self.digests.get(f, f) for f in files] for name, files in named}
            digests = [recipe.digest(causes)] * len(outputs)
        self.digests.update(zip(outputs, digests, strict=True))
        return all(map(self.records.is_current, outputs, digests))

    def _ignore_times(self, job):
        """A copy of the folder has its files in any order of time, and is no less current."""
        oldest = min((os.lstat(file).st_mtime for file in job.output), default=0)
        for file in job.input:
            if file in self.digests and Path(file).exists() and os.lstat(file).st_mtime > oldest:
                file._file = ancient(AnnotatedString(str(file)))

    def write_job_files(self, jobs, folder, run):
        """Fix all that these jobs will be told, in `folder`."""
        for job in jobs:
            recipe = self._recipes[job]
            source = folder / f"source-{recipe.source.digest}.json"
            if not source.exists():
                source.write_text(json.dumps(recipe.source.states, default=vars))
            known = [FileState(str(f), self.checksums[f]) for f in job.input if f in self.checksums]
            recorded = [f for f in job.input if f in self.digests and f not in self.checksums]
            told = JobFile(
                run=run,
                results=str(self.records.results),
                inputs=_by_name(job.input),
                outputs=_by_name(job.output),
                digests={str(file): self.digests[file] for file in (*recorded, *job.output)},
                source=str(source),
                files=(*recipe.files, *known),
            )
            content = json.dumps({"job": told, "settings": recipe.settings}, default=vars)
            job_file(folder, job.output).write_text(content)


def job_file(folder, outputs):
    """Where the job that makes these outputs finds what it is told."""
    return folder / f"{digest_of(list(map(str, outputs)))}.json"


def _by_name(files):
    return {
        name: (str(value),) if isinstance(value, str) else tuple(map(str, value))
        for name, value in files.items()
    }
