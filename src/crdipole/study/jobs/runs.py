"""results/provenance.json, which is worked out from the records of the files that are there."""

from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from crdipole.errors import InputError
from crdipole.io.provenance import provenance
from crdipole.io.stored import read_json, write_json
from crdipole.study.jobs.records import Records, digest_of


def describe_run(records: Records, config: Mapping[str, object]) -> str:
    """Store a run's versions and resolved config, and give the name that its records cite."""
    description = {**provenance(), "config": config}
    name = digest_of(repr(description))
    write_json(_path(records, name), {"run": name, **description})
    return name


def update_provenance(records: Records, digests: Mapping[str, str], replaced: bool) -> None:
    """Describe the run that made the report, and list each run that made a file which is there.

    Where there is no report, or a later run has replaced results, the first place goes to the run
    that made the latest target.

    Args:
        records: Those of the results folder.
        digests: Of the files that the present run asked for, in the order in which they are made.
        replaced: Whether the present run has replaced any result.
    """
    made = {file: record for file in records.files() if (record := records.read(file))}
    files = defaultdict(set)
    for file, record in made.items():
        path = Path(file).relative_to(records.results)
        files[record.run].add(f"{path.parent}/" if path.suffix == ".npy" else str(path))
    runs = {}
    for name in sorted(files):
        with suppress(OSError, InputError):
            runs[name] = read_json(_path(records, name))

    stored, report = records.results / "provenance.json", f"{records.results}/report.html"
    before = None
    with suppress(OSError, InputError):
        before = read_json(stored)
    current = [file for file in digests if file in made and made[file].digest == digests[file]]
    candidates = [made[file].run for file in reversed(current)]
    if report in current:
        candidates.insert(0, made[report].run)
    elif report in made and not replaced:
        candidates.insert(0, (before or {}).get("run") or made[report].run)
    if first := next((name for name in candidates if name in runs), None):
        every = [{**run, "files": sorted(files[name])} for name, run in runs.items()]
        if (content := {**runs[first], "runs": every}) != before:
            write_json(stored, content)


def _path(records: Records, run: str) -> Path:
    return records.folder / "runs" / f"{run}.json"
