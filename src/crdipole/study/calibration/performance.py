"""What the calibration measures of a method on one ensemble, and the targets for it."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import NamedTuple

from crdipole.io.stored import from_json, read_json, write_json


class Level(NamedTuple):
    """A confidence level, the least coverage that it must have, and the most above 3σ."""

    nominal: float
    least: float
    most: float


LEVELS = {"68": Level(math.erf(math.sqrt(0.5)), 0.65, 0.75), "95": Level(0.95, 0.93, 0.98)}
THRESHOLDS = ("0.1", "0.01", "0.001")
PULL_WIDTH = 0.05
PULL_MEAN = 0.1  # the largest bias of a fit to counts, in its own errors

# With fewer events the fits are far from Gaussian, so only their 95% sets and p-values are held.
SHORT_LIST, LEAST_IF_SHORT = 300, 0.92

CALIBRATED, NOT_MEANT = "calibrated", "not meant for this flaw"


@dataclass(frozen=True, kw_only=True)
class Performance:
    """One method's fits to one ensemble. Shares are of the fits that did not fail.

    Attributes:
        amplitude: The true amplitude, as a fraction.
        sigmas: The same in Cramér–Rao errors along the dipole.
        own_sigmas: The part that the method can see, in its own standard deviations.
        dec: The true declination in degrees; None for an isotropic sky.
        is_counts: Whether the skies are maps of counts.
        is_immune: Whether the method is meant to survive the array's flaws, if it has any.
        held: By level, the share of the amplitude's intervals that hold the truth.
        direction: The same for the direction's regions.
        contradictions: For a likelihood, how many of its 95% intervals exclude zero though the
            p-value is above 5%, or the reverse.
        pull_width: The standard deviation of (fit − truth)/error, for the worst component.
        pull_mean: The mean of the same.
        scatter_over_bound: The largest ratio of a component's scatter to its Cramér–Rao bound.
        poor_fit: The share whose goodness of fit has a p-value below 1%.
        p_below: For an isotropic sky, the share of the p-values below each threshold.
    """

    grid: str = ""
    site: str
    events: int
    method: str
    amplitude: float
    sigmas: float
    dec: float | None
    skies: int
    failed: int
    is_counts: bool = False
    is_immune: bool = True
    own_sigmas: float = 0
    held: dict[str, float] = field(default_factory=dict)
    direction: dict[str, float] = field(default_factory=dict)
    contradictions: int | None = None
    pull_width: float | None = None
    pull_mean: float | None = None
    scatter_over_bound: float | None = None
    poor_fit: float | None = None
    p_below: dict[str, float] = field(default_factory=dict)

    @property
    def verdict(self) -> str:
        """That it is calibrated, or the targets that it misses."""
        return ("; ".join(faults(self)) or CALIBRATED) if self.is_immune else NOT_MEANT


@dataclass(frozen=True)
class Bias:
    """The mean of one component over very many events less the truth, with its standard error."""

    method: str
    events: int
    axis: str
    bias: float
    error: float

    @property
    def verdict(self) -> str:
        """Whether it is within three standard errors of zero."""
        return "unbiased" if abs(self.bias) <= 3 * self.error else "biased"


def slack(share: float, skies: float) -> float:
    """Three standard errors of a share of so many skies."""
    return 3 * math.sqrt(share * (1 - share) / skies)


def faults(each: Performance) -> Iterator[str]:
    """The targets that are missed by more than three standard errors."""
    n, is_short = each.skies - each.failed, each.events < SHORT_LIST
    # A short list often has no best fit. The tables say how often.
    if each.failed > each.skies * (0.5 if is_short else 0.01):
        yield "most fits fail" if is_short else "over 1% of the fits fail"
    if each.pull_width is None or each.pull_mean is None:
        return
    levels = {"95": Level(0.95, LEAST_IF_SHORT, 1)} if is_short else LEVELS
    for name, (_, least, most) in levels.items():
        if each.held[name] < least - slack(least, n):
            yield f"{name}% interval too narrow"
        if each.own_sigmas > 3 and each.held[name] > most + slack(most, n):
            yield f"{name}% interval too wide"
        if each.direction.get(name, 1) < least - slack(least, n):
            yield f"{name}% region too small"
    if each.contradictions:
        yield "interval contradicts P"
    if not is_short and abs(each.pull_width - 1) > PULL_WIDTH + 3 / math.sqrt(2 * n):
        yield "pulls too wide" if each.pull_width > 1 else "pulls too narrow"
    if each.is_counts and abs(each.pull_mean) > PULL_MEAN + 3 / math.sqrt(n):
        yield "biased"
    for name, share in each.p_below.items():
        excess = share - float(name)
        if (excess if is_short else abs(excess)) > slack(float(name), n):
            yield f"P not uniform at {name}"


def write_measured(
    path: str | Path, *, measured: Iterable[Performance] = (), biases: Iterable[Bias] = ()
) -> None:
    """Write what one job has measured."""
    write_json(path, {"points": list(map(asdict, measured)), "biases": list(map(asdict, biases))})


def read_measured(paths: Sequence[str | Path]) -> tuple[list[Performance], list[Bias]]:
    """What many jobs have measured."""
    parts = [read_json(path) for path in paths]
    return (
        from_json(list[Performance], [row for part in parts for row in part["points"]]),
        from_json(list[Bias], [row for part in parts for row in part["biases"]]),
    )


def grouped(measured: Sequence[Performance]) -> list[list[Performance]]:
    """Those of each grid, method and number of events, over all sites and fluxes."""
    groups: dict[tuple[str, str, int], list[Performance]] = {}
    for each in measured:
        groups.setdefault((each.grid, each.method, each.events), []).append(each)
    return list(groups.values())
