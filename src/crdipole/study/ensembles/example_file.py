"""The numbers behind the paper's two figures, as the figures read them."""

from dataclasses import dataclass, field
from pathlib import Path

from crdipole.io.stored import read_json, write_json


@dataclass(frozen=True)
class Example:
    """One sky's fit along its reconstructed axis: a_m, Δa, the least χ² and n′, then the curves.

    The bins of cos γ have `edges`, `counts` with their `variances`, and the counts that an
    `isotropic` sky and the `fitted` dipole would give. `trial_chi2` is χ² at `trial_amplitudes`.
    `true` has the counts that the true flux would give, whose dipole has `true_amplitude`.
    """

    amplitude: float
    error: float
    chi2: float
    bins: int
    edges: list[float]
    counts: list[float]
    variances: list[float]
    isotropic: list[float]
    fitted: list[float]
    trial_amplitudes: list[float]
    trial_chi2: list[float]
    true: list[float] = field(default_factory=list)
    true_amplitude: float | None = None


def write_example(path: str | Path, example: Example | str) -> None:
    """Store an example, or the reason why the sky has none."""
    write_json(path, {"failure": example} if isinstance(example, str) else vars(example))


def read_example(path: str | Path) -> Example | str:
    """The example in a scenario's example.json, or the reason why the sky has none."""
    content = read_json(path)
    return content.get("failure") or Example(**content)
