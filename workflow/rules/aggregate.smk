# Stage 4: each scenario's fits gathered and summarised, and the tables that span scenarios.

COMPARED = made(plan, "paper_comparison", "amplitude_error")
TABULATED = made(plan, "table1", "example_sky", "quadrupole_as_dipole", "dipole_and_quadrupole")


def ensembles_of(scenario):
    return [point.ensemble for point in plan.scenarios[scenario]]


def fits_of(wildcards):
    return [
        f"results/scenarios/{point.folder}/fits/{method.name}/{batch}.npy"
        for point in plan.scenarios[wildcards.scenario]
        for method in point.ensemble.methods
        for batch in batches.names(point.folder)
    ]


def number_of_fits(scenario):
    return sum(each.skies.count * len(each.methods) for each in ensembles_of(scenario))


rule summarise:
    input:
        exposures=lambda w: exposures(
            sorted({s for e in ensembles_of(w.scenario) for s in e.sites})
        ),
        fits=fits_of,
        stamp=if_outdated("summarise"),
    output:
        fits="results/scenarios/{scenario}/fits.csv",
        statistics="results/scenarios/{scenario}/summary.json",
        summary=table("scenario_{scenario}_summary", "Scenarios", "summary", name="{scenario}"),
        components=table(
            "scenario_{scenario}_components", "Scenarios", "components", name="{scenario}"
        ),
    log:
        "logs/summarise/{scenario}.log",
    # Up to here it takes a few seconds, which is less than a cluster job takes to start.
    localrule: all(number_of_fits(name) <= 200_000 for name in plan.scenarios)
    conda:
        ENVIRONMENT
    resources:
        **sized(lambda w, input: (0, number_of_fits(w.scenario))),
    params:
        ensembles=lambda w: list(map(asdict, ensembles_of(w.scenario))),
    script:
        "../scripts/summarise.py"


rule example:
    """The fit along the axis of a scenario's first sky, for the paper's two figures."""
    input:
        exposures=lambda w: exposures(plan.points[w.scenario].ensemble.sites),
        stamp=if_outdated("example"),
    output:
        example="results/scenarios/{scenario}/example.json",
    log:
        "logs/example/{scenario}.log",
    wildcard_constraints:
        scenario=any_of(filter(plan.example, plan.scenarios)),
    localrule: all(size_of(point.ensemble.skies) <= 1e6 for point in plan.points.values())
    conda:
        ENVIRONMENT
    resources:
        **sized(lambda w, input: (size_of(plan.points[w.scenario].ensemble.skies), 1)),
    params:
        sites=lambda w: plan.points[w.scenario].ensemble.sites,
        sky=lambda w: asdict(plan.points[w.scenario].ensemble.skies) | {"count": 1},
        method=lambda w: asdict(plan.example(w.scenario)),
    script:
        "../scripts/example.py"


rule tables:
    input:
        summaries=summaries(sorted(plan.scenarios)),
        stamp=if_outdated("tables"),
    output:
        **{name: table(name, "Paper") for name in TABULATED},
        **{name: table(name, "Scenarios") for name in made(plan, "scenarios")},
    log:
        "logs/tables.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        scenarios=sorted(plan.scenarios),
        roles=plan.roles,  # the scenario that stands for each of the paper's simulations
    script:
        "../scripts/study_tables.py"


rule compare:
    """Our numbers against the paper's, which only this rule reads."""
    input:
        summaries=summaries(plan.roles.values()),
        stamp=if_outdated("compare"),
    output:
        **{name: table(name, "Paper", name.replace("error", "error_table")) for name in COMPARED},
        comparison="results/comparison.json",
    log:
        "logs/compare.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        roles=plan.roles,
        published=run.source["workflow/published.yaml"],  # its checksum
    script:
        "../scripts/compare.py"
