"""The outcome of the comparison with the paper: its records, its file, its tables and its count."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Literal

from crdipole.io.stored import from_json, read_json, write_json
from crdipole.io.tables import Column, Table

AGREEMENT = 3  # the largest pull that counts as agreement

# What a number of the paper rests on. The last two test nothing.
Basis = Literal["many skies", "one sky", "our input", "definition"]
Verdict = Literal["agrees", "differs", "not compared", "not a test"]

NUMBER_COLUMNS = [
    Column("quantity", "quantity"),
    Column("paper", "paper", "g"),
    Column("ours", "ours", ".3g"),
    Column("standard_error", "standard error", ".2g"),
    Column("pull", "pull", ".1f"),
    Column("verdict", "verdict"),
    Column("unit", "unit"),
    Column("reason", "reason"),
    Column("basis", "basis"),
]


@dataclass(frozen=True)
class ComparedNumber:
    """A number of the paper beside ours, in the paper's `unit`. `printed` has the paper's digits.

    `pull` is (ours − paper)/`standard_error`, and is None unless the number was tested. `method`,
    `of` and `statistic` say which statistic of which column of the fits it is.
    """

    section: str
    quantity: str
    paper: float
    printed: str
    unit: str | None
    method: str | None
    of: str | None
    statistic: str
    verdict: Verdict
    reason: str | None
    basis: Basis | None = None
    ours: float | None = None
    standard_error: float | None = None
    pull: float | None = None


@dataclass(frozen=True)
class AmplitudeError:
    """Δa at one declination: by the paper's formula, by our fits, and by the Cramér–Rao bound."""

    dec: float
    formula: float
    ours: float
    likelihood: float | None


@dataclass(frozen=True)
class Comparison:
    """All of the paper's numbers, and Δa. `formula_curve` is the paper's (δ, Δa) in fine steps."""

    numbers: list[ComparedNumber]
    amplitude_errors: list[AmplitudeError]
    formula_curve: Sequence[tuple[float, float]] = ()


def write_comparison(path: str | Path, comparison: Comparison) -> None:
    """Write comparison.json."""
    write_json(path, asdict(comparison))


def read_comparison(path: str | Path) -> Comparison:
    """The inverse of `write_comparison`."""
    return from_json(Comparison, read_json(path))


def comparison_tables(comparison: Comparison) -> dict[str, Table]:
    """The table of the numbers, and that of Δa."""
    errors = [
        Column("dec", "δ [°]", ".0f"),
        Column("formula", "the paper's formula [%]", ".3%"),
        Column("ours", "⟨Δa⟩ of χ²+Rayleigh [%]", ".3%"),
        Column("likelihood", "the least possible [%]", ".3%"),
    ]
    return {
        "paper_comparison": Table(NUMBER_COLUMNS, list(map(asdict, comparison.numbers))),
        "amplitude_error": Table(errors, list(map(asdict, comparison.amplitude_errors))),
    }


def verdict_of(numbers: Sequence[ComparedNumber]) -> str:
    """The comparison in a few sentences. It counts only the numbers that were tested."""
    count = Counter(number.verdict for number in numbers)
    agree, differ = count["agrees"], count["differs"]
    if not agree + differ:
        return "None of the paper's numbers was compared: its scenarios were changed or left out."
    known = sum(number.verdict == "differs" and bool(number.reason) for number in numbers)
    single = sum(number.pull is not None and number.basis == "one sky" for number in numbers)
    tests = len(numbers) - count["not a test"]
    text = f"{agree} of the paper's {tests} numbers agree within {AGREEMENT} standard errors"
    if differ:
        text += f"; {differ} differ{'s' * (differ == 1)}"
        text += " for known reasons" if known == differ else f", {known} of them for known reasons"
    if count["not compared"]:
        text += f"; {count['not compared']} were not compared"
    if single:
        text += (
            f". Of those compared, {single} come from a single simulated data set of the paper's, "
            "and so test little"
        )
    return f"{text}. Another {count['not a test']} are inputs or definitions, and are not counted."
