"""The files that a plan leads to, by their paths below results/."""

from collections.abc import Iterator
from pathlib import Path

import yaml

from crdipole.analysis.words.names import figure_names, table_names
from crdipole.study.config import Paper
from crdipole.study.jobs.batches import Batches
from crdipole.study.jobs.layout import results_in, with_formats
from crdipole.study.jobs.plan import Plan
from crdipole.study.settings import PageSection, PageSettings

EXAMPLE_FIGURES = {"figure1": "cos_gamma", "figure2": "chi2"}
DATASET_FILES = (
    "result.json",
    "result.txt",
    "views.json",
    "relative_intensity.fits",
    "significance.fits",
)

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
    """Those of these files of `PAPER_FILES` that the plan leads to; by default, of the folder's."""
    names = names or tuple(Path(file).name for file in PAPER_FILES if file.startswith(folder))

    def is_made(name: str) -> bool:
        roles = PAPER_FILES[f"{folder}/{name}"]
        if name in EXAMPLE_FIGURES and "table1" in plan.roles:
            return plan.example(plan.roles["table1"]) is not None
        return any(role in plan.roles for role in roles) if roles else bool(plan.scenarios)

    return [name for name in names if is_made(name)]


def scenario_figures(plan: Plan, name: str) -> tuple[str, ...]:
    """The kinds of figure that a scenario has."""
    has_example = plan.config.scenarios[name].example and plan.example(name)
    return ("spread", *(EXAMPLE_FIGURES.values() if has_example else ()))


def dataset_figures(plan: Plan, name: str) -> list[str]:
    """The kinds of figure that a dataset has."""
    asked = plan.datasets[name].analysis
    return figure_names(
        bool(asked.energy_bins or asked.energy_law), bool(asked.periods), bool(asked.lmax)
    )


def dataset_tables(plan: Plan, name: str) -> list[str]:
    """The kinds of table that it has."""
    asked = plan.datasets[name].analysis
    further: dict[str, object] = {"sites": asked.observed[1:], "energy_law": asked.energy_law}
    further |= {"towards": asked.towards, "systematics": asked.systematic}
    return table_names(bool(asked.periods), bool(asked.lmax), **further)


def figures(plan: Plan) -> list[str]:
    """The names of all figures but the calibration's."""
    return [
        *("precision", *made(plan, "figures")),
        *(f"scenario_{n}_{kind}" for n in plan.scenarios for kind in scenario_figures(plan, n)),
        *(f"dataset_{n}_{kind}" for n in plan.datasets for kind in dataset_figures(plan, n)),
    ]


def study_files(plan: Plan, batches: Batches) -> Iterator[str]:
    """All that the default target makes, but for provenance.json."""
    tables = ["precision", *made(plan, "tables")]
    yield from ("report.html", "comparison.json", "precision.json")
    yield from (f"exposure/{name}.csv" for name in made(plan, "exposure"))
    for folder, point in plan.points.items():
        yield from (f"exposure/{site}.json" for site in point.ensemble.sites)
        kinds = ["skies"] * point.keep_skies + [f"fits/{m.name}" for m in point.ensemble.methods]
        yield from (f"scenarios/{folder}/{k}/{b}.npy" for k in kinds for b in batches.names(folder))
    for name in plan.scenarios:
        yield from (f"scenarios/{name}/fits.csv", f"scenarios/{name}/summary.json")
        is_drawn = plan.config.scenarios[name].example or name == plan.roles.get("table1")
        if is_drawn and plan.example(name):
            yield f"scenarios/{name}/example.json"
        tables += [f"scenario_{name}_summary", f"scenario_{name}_components"]
    for name, dataset in plan.datasets.items():
        yield from (f"datasets/{name}/{file}" for file in DATASET_FILES)
        for part in dataset.observatories:
            yield from (*part.made_files(), *filter(None, [part.downloaded]))
        tables += [f"dataset_{name}_{kind}" for kind in dataset_tables(plan, name)]
    yield from with_formats(tables, figures(plan))


def calibration_files(plan: Plan) -> Iterator[str]:
    """All that the target `calibration` makes."""
    yield from (f"calibration/coverage/{trial}.json" for trial in plan.coverage_trials)
    yield from (f"calibration/bias/{trial}.json" for trial in plan.bias_trials)
    yield from (f"calibration/analysis/{group}.json" for group in plan.analysis_trials)
    tables = ["calibration", "calibration_summary", "calibration_bias", "calibration_analysis"]
    yield from with_formats(tables, ["calibration"])


def obsolete_files(plan: Plan, batches: Batches, results: Path) -> list[str]:
    """The results in a folder that the config no longer asks for."""
    exposures = (f"exposure/{site}.json" for site in plan.sites)
    wanted = {*study_files(plan, batches), *calibration_files(plan), *exposures}
    return [name for name in results_in(results) if name not in wanted]


def page_settings(plan: Plan) -> PageSettings:
    """The contents of report.html."""
    config = plan.config

    def scenario(name: str) -> PageSection:
        entry = config.scenarios[name]
        has_downtime = any(config.sites[site].uptime for site in entry.site)
        kinds = scenario_figures(plan, name)
        return PageSection(entry.description, kinds, has_downtime, tuple(entry.refused_by))

    resolved = config.model_dump(mode="json")
    return PageSettings(
        config=yaml.safe_dump(
            resolved, sort_keys=False, allow_unicode=True, default_flow_style=None
        ),
        roles=plan.roles,
        figures={name: EXAMPLE_FIGURES[name] for name in made(plan, "figures", *EXAMPLE_FIGURES)},
        scenarios={name: scenario(name) for name in plan.scenarios},
        datasets={
            name: PageSection(config.datasets[name].description, tuple(dataset_figures(plan, name)))
            for name in plan.datasets
        },
    )
