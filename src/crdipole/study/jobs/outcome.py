"""What a run records as it starts, and says as it ends."""

from pathlib import Path

from crdipole.io.provenance import provenance
from crdipole.io.stored import write_json
from crdipole.study.ensembles.summary_file import read_summaries
from crdipole.study.ensembles.tables import failures
from crdipole.study.jobs.plan import Plan
from crdipole.study.paper.verdict import read_comparison, verdict_of


def record(plan: Plan, results: Path) -> None:
    """Write what makes this run, with its resolved config."""
    write_json(results / "provenance.json", {**provenance(), "config": plan.config.model_dump()})


def outcome(plan: Plan, results: Path) -> str:
    """Skies that failed, the verdict on the paper, and where the results are."""
    lines = []
    made = (results / "provenance.json").stat().st_mtime

    def is_new(path: Path) -> bool:
        return path.exists() and path.stat().st_mtime >= made

    for name in plan.scenarios:
        summary = results / "scenarios" / name / "summary.json"
        if is_new(summary):
            lines += [f"In {name}, {text}" for text in failures(read_summaries(summary))]
    if is_new(results / "report.html"):
        lines.append(verdict_of(read_comparison(results / "comparison.json").numbers))
        lines.append(f"The results are in {results.absolute()}; start with report.html.")
    else:
        lines.append(f"The results are in {results.absolute()}.")
    return "\n".join(["", *lines])
