"""results/provenance.json: which runs made the files that are there."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from bookkeeping.run import Run
from crdipole.errors import InputError
from crdipole.io.provenance import provenance
from crdipole.io.stored import read_json, write_json
from crdipole.study.jobs.layout import results_in


def made_by(run: Run) -> list[str]:
    """The results that are newer than the run's start, by their paths below results/."""
    results, start = Path(run.results), run.file.stat().st_mtime_ns
    return [name for name in results_in(results) if (results / name).stat().st_mtime_ns >= start]


def write_provenance(path: Path, run: Run, config: dict[str, Any]) -> None:
    """Add this run to the earlier ones, and list the files of each. A batch counts by its folder.

    The run that made the report comes first, unless a later one has replaced results.
    """
    history = run.file.with_name("history.json")  # since Snakemake deletes `path` before its job
    before: dict[str, Any] = {"runs": [], "files": {}}
    with suppress(OSError, InputError):
        before = read_json(history)
    there, made = results_in(Path(run.results)), dict.fromkeys(made_by(run), run.name)
    makers = {name: before["files"][name] for name in there if name in before["files"]} | made
    runs = {each["run"]: each for each in before["runs"]}
    runs.setdefault(run.name, {"run": run.name, **provenance(), "config": config})
    only_adds = "report.html" not in made and made.keys().isdisjoint(before["files"])
    first = before["first"] if only_adds and "report.html" in makers else run.name
    runs = {name: each for name, each in runs.items() if name in {first, *makers.values()}}
    write_json(history, {"first": first, "runs": list(runs.values()), "files": makers})

    files: dict[str, set[str]] = {}
    for name, maker in makers.items():
        listed = f"{Path(name).parent}/" if name.endswith(".npy") else name
        files.setdefault(maker, set()).add(listed)
    every = [{**runs[name], "files": sorted(own)} for name, own in files.items()]
    write_json(path, {**runs[first], "runs": every})
