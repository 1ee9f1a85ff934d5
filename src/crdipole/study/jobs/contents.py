"""Which of the study's own tables and figures a plan leads to."""

from collections.abc import Mapping, Sequence

import yaml

from crdipole.study.config import Paper
from crdipole.study.jobs.plan import Plan
from crdipole.study.settings import PageSection, PageSettings

EXAMPLE_FIGURES = {"figure1": "cos_gamma", "figure2": "chi2"}

# These are made only if one of the paper's simulations named here is run; where none is named, if
# any scenario is. A run without them thus leaves an earlier run's files alone, and empties none.
PAPER_FILES: dict[str, tuple[str, ...]] = {
    "tables/table1": ("table1",),
    "tables/example_sky": ("table1",),
    "tables/quadrupole_as_dipole": ("quadrupole_as_dipole",),
    "tables/dipole_and_quadrupole": ("dipole_400k", "quadrupole_400k"),
    "tables/amplitude_error": ("amplitude_error",),
    "tables/paper_comparison": tuple(Paper.model_fields),
    "tables/scenarios": (),
    "figures/amplitude_error": ("amplitude_error",),
    "figures/pulls": tuple(Paper.model_fields),
    "figures/figure1": ("table1",),
    "figures/figure2": ("table1",),
    "figures/exposure": (),
    "exposure/curves": (),
}


def made(plan: Plan, folder: str, *names: str) -> list[str]:
    """Those of these files of `PAPER_FILES` that the plan leads to."""

    def is_made(name: str) -> bool:
        roles = PAPER_FILES[f"{folder}/{name}"]
        if name in EXAMPLE_FIGURES and "table1" in plan.roles:
            return plan.example(plan.roles["table1"]) is not None
        return any(role in plan.roles for role in roles) if roles else bool(plan.scenarios)

    return [name for name in names if is_made(name)]


def page_settings(plan: Plan, dataset_figures: Mapping[str, Sequence[str]]) -> PageSettings:
    """The contents of report.html, given the kinds of figure of each dataset."""
    config = plan.config

    def scenario(name: str) -> PageSection:
        entry = config.scenarios[name]
        examples = EXAMPLE_FIGURES.values() if entry.example and plan.example(name) else ()
        has_downtime = any(config.sites[site].uptime for site in entry.site)
        return PageSection(entry.description, ("spread", *examples), has_downtime)

    resolved = config.model_dump(mode="json")
    return PageSettings(
        config=yaml.safe_dump(
            resolved, sort_keys=False, allow_unicode=True, default_flow_style=None
        ),
        roles=plan.roles,
        figures={name: EXAMPLE_FIGURES[name] for name in made(plan, "figures", *EXAMPLE_FIGURES)},
        scenarios={name: scenario(name) for name in plan.scenarios},
        datasets={
            name: PageSection(config.datasets[name].description, tuple(kinds))
            for name, kinds in dataset_figures.items()
        },
    )
