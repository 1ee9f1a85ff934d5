"""What a run says as it ends."""

import textwrap
from collections import Counter
from collections.abc import Collection, Sequence
from pathlib import Path

from crdipole.study.ensembles.summary_file import read_summaries
from crdipole.study.ensembles.tables import failures
from crdipole.study.jobs.plan import Plan
from crdipole.study.jobs.records import Records
from crdipole.study.paper.verdict import read_comparison, verdict_of

_NAMED = 12


def outcome(
    plan: Plan, records: Records, asked: Collection[str], made: Collection[str]
) -> list[str]:
    """Skies that failed, the verdict on the paper, and where the results are.

    `asked` holds the files that the run's targets led to, and `made` those that it has written.
    """
    results, lines = records.results, []
    for name in plan.scenarios:
        if (summary := f"{results}/scenarios/{name}/summary.json") in made:
            with_failures = failures(read_summaries(summary)) if Path(summary).exists() else []
            lines += [f"In {name}, {text}" for text in with_failures]
    report, calibration = f"{results}/report.html", f"{results}/tables/calibration.csv"
    if report not in asked or not records.read(report) or not Path(report).exists():
        lines.append(f"The results are in {results.absolute()}.")
        if Path(report).exists():
            lines.append("Only what your targets need was checked; report.html may be out of date.")
        return lines
    lines.append(verdict_of(read_comparison(results / "comparison.json").numbers))
    if calibration not in asked and Path(calibration).exists():
        lines.append("The calibration was not checked. Its own target brings it up to date.")
    return [*lines, f"The results are in {results.absolute()}; start with report.html."]


def obsolete_notice(plan: Plan, records: Records, files: Sequence[str], target: str) -> str:
    """Which results the config no longer asks for, and that `target` removes them."""
    groups = Counter(_group(Path(file).relative_to(records.results)) for file in files)
    names = sorted(groups, key=lambda name: (not name.endswith("/"), name))
    listed = ", ".join(names[:_NAMED]) + (", and more" if len(names) > _NAMED else "")
    count = f"{len(files):,} files under {records.results}/ are"
    text = f"{count if len(files) > 1 else f'1 file under {records.results}/ is'} obsolete, "
    text += f"since the config no longer asks for them: {listed}. "
    if plan.config.only:
        text += "This includes whatever `only` leaves out. "
    text += f"They were left as they are. To delete them, run the target {target}."
    return textwrap.fill(text, 100, break_long_words=False, break_on_hyphens=False)


def _group(path: Path) -> str:
    """A folder of batches, or a table or a figure in all its formats."""
    if path.parts[0] in ("tables", "figures"):
        return f"{path.with_suffix('')}.*"
    return str(path) if len(path.parts) < 4 else f"{Path(*path.parts[:3])}/"
