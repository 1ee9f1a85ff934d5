# Stage 5: the figures. Each takes about a second, so none is worth a place in a cluster's queue.

from crdipole.study.jobs.contents import EXAMPLE_FIGURES, has_example

PAPER_EXAMPLE = [
    f"results/scenarios/{plan.roles['table1']}/example.json" for _ in made(plan, "figure1")
]


rule spread_figure:
    input:
        summary="results/scenarios/{scenario}/summary.json",
        stamp=if_outdated("spread_figure"),
    output:
        spread=figure("scenario_{scenario}_spread", "Scenarios", "spread", name="{scenario}"),
    log:
        "logs/spread_figure/{scenario}.log",
    localrule: True
    conda:
        ENVIRONMENT
    script:
        "../scripts/spread_figure.py"


rule example_figures:
    input:
        example="results/scenarios/{scenario}/example.json",
        stamp=if_outdated("example_figures"),
    output:
        **{
            kind: figure(f"scenario_{{scenario}}_{kind}", "Scenarios", kind, name="{scenario}")
            for kind in EXAMPLE_FIGURES.values()
        },
    log:
        "logs/example_figures/{scenario}.log",
    wildcard_constraints:
        scenario=any_of(filter(plan.example, plan.scenarios)),
    localrule: True
    conda:
        ENVIRONMENT
    script:
        "../scripts/example_figures.py"


rule paper_figures:
    """The paper's two figures, and the comparison's."""
    input:
        comparison="results/comparison.json",
        example=PAPER_EXAMPLE,
        stamp=if_outdated("paper_figures"),
    output:
        **{
            EXAMPLE_FIGURES.get(name, name): figure(name, "Paper", EXAMPLE_FIGURES.get(name))
            for name in made(plan, "pulls", "amplitude_error", *EXAMPLE_FIGURES)
        },
    log:
        "logs/paper_figures.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        roles=plan.roles,
    script:
        "../scripts/paper_figures.py"


rule site_figures:
    input:
        errors="results/precision.json",
        exposures=exposures(plan.drawn_sites()),
        stamp=if_outdated("site_figures"),
    output:
        **{name: figure(name, "Sites") for name in made(plan, "exposure")},
        precision=figure("precision", "Sites"),
    log:
        "logs/site_figures.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        sites=plan.drawn_sites(),
    script:
        "../scripts/site_figures.py"
