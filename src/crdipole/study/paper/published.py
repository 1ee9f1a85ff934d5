"""The content of workflow/published.yaml: the paper's numbers, and how each was obtained."""

from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

import yaml

from crdipole.study.ensembles.summary_file import SiteSummary


@dataclass(frozen=True)
class Setup:
    """One of the paper's simulations. Without a direction, it may have any."""

    events: int
    flux: str
    amplitude: float
    ra: float | None = None
    dec: float | None = None


@dataclass(frozen=True)
class PublishedNumber:
    """One number of the paper. The head of published.yaml explains the fields."""

    section: str
    quantity: str
    paper: str
    role: str
    statistic: str
    method: str = ""
    against: str = ""
    of: str = ""
    over: tuple[str, ...] = ()
    skies: int = 0
    unit: str | None = None
    per: float = 1
    step: float | None = None
    reason: str | None = None

    @property
    def rounding(self) -> float:
        """The step to which the paper has rounded it, in the paper's unit."""
        return self.step or 10.0 ** int(Decimal(self.paper).as_tuple().exponent)


@dataclass(frozen=True)
class Published:
    """The paper's site, its simulations by their role, and its numbers in its own order."""

    site: SiteSummary
    setups: dict[str, Setup]
    numbers: list[PublishedNumber]


def read_published(path: str | Path) -> Published:
    """Read published.yaml."""
    content = yaml.safe_load(Path(path).read_bytes())
    numbers = []
    for group in content["results"]:
        own = group.pop("numbers")
        numbers += [PublishedNumber(**group | number) for number in own]
    setups = {role: Setup(**setup) for role, setup in content["setups"].items()}
    return Published(SiteSummary(**content["site"]), setups, numbers)
