"""results/provenance.json: which runs made the files that are there."""

from collections import defaultdict
from pathlib import Path

from bookkeeping.receipts import RUNS, Receipts
from crdipole.io.stored import write_json


def write_provenance(path: Path, results: Path) -> None:
    """List each run with its files. A batch counts by its folder.

    The top describes the run that made the report. If the report is missing, or results that it
    shows have been replaced, the top describes the last run that made a fit.
    """
    receipts = Receipts(results)
    held, files = receipts.held(), defaultdict(set)
    for name, receipt in held.items():
        files[receipt["run"]].add(f"{Path(name).parent}/" if name.endswith(".npy") else name)

    def is_intact(name: str) -> bool:
        inputs = held[name]["inputs"].keys() & held.keys()
        return receipts.has_same_inputs(held[name]) and all(map(is_intact, inputs))

    if "report.html" in held and is_intact("report.html"):
        first = held["report.html"]["run"]
    else:
        fitted = [r["run"] for n, r in held.items() if n.startswith(("scenarios/", "datasets/"))]
        first = max(fitted, default=None)
    top = receipts.read(f"{RUNS}/{first}") or receipts.last_run()
    runs = [receipts.read(f"{RUNS}/{run}") | {"files": sorted(files[run])} for run in sorted(files)]
    write_json(path, top | {"runs": runs})
