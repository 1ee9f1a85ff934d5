# Stage 5: the figures. Each takes about a second, so none is worth a place in a cluster's queue.


rule spread_figure:
    input:
        summary="results/scenarios/{scenario}/summary.json",
    output:
        spread=figure("scenario_{scenario}_spread", "Scenarios", "spread", name="{scenario}"),
    log:
        "logs/spread_figure/{scenario}.log",
    localrule: True
    params:
        job=job("spread_figure"),
    shell:
        COMMAND


rule example_figures:
    input:
        example="results/scenarios/{scenario}/example.json",
    output:
        **{
            kind: figure(f"scenario_{{scenario}}_{kind}", "Scenarios", kind, name="{scenario}")
            for kind in EXAMPLE_FIGURES.values()
        },
    log:
        "logs/example_figures/{scenario}.log",
    localrule: True
    params:
        job=job("example_figures"),
    shell:
        COMMAND


if made(plan, "figures", *EXAMPLE_FIGURES):

    rule paper_figures:
        input:
            example=f"results/scenarios/{plan.roles['table1']}/example.json",
        output:
            **{kind: figure(name, "Paper", kind) for name, kind in EXAMPLE_FIGURES.items()},
        log:
            "logs/paper_figures.log",
        localrule: True
        params:
            job=job("example_figures"),
        shell:
            COMMAND


if made(plan, "figures", "pulls"):

    rule comparison_figures:
        input:
            comparison="results/comparison.json",
        output:
            **{n: figure(n, "Paper") for n in made(plan, "figures", "pulls", "amplitude_error")},
        log:
            "logs/comparison_figures.log",
        localrule: True
        params:
            job=job("comparison_figures"),
        shell:
            COMMAND


rule site_figures:
    input:
        errors="results/precision.json",
        exposures=exposures(plan.drawn_sites()),
    output:
        **{name: figure(name, "Sites") for name in made(plan, "figures", "exposure")},
        precision=figure("precision", "Sites"),
    log:
        "logs/site_figures.log",
    localrule: True
    params:
        job=job("site_figures", lambda w: plan.drawn_sites()),
    shell:
        COMMAND
