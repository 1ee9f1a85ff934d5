# Stage 5: the figures. A job draws several, since starting matplotlib costs as much as one.

EXAMPLE_FIGURES = {"figure1": "cos_gamma", "figure2": "chi2"}


def figures_of_scenario(name):
    wanted = plan.config.scenarios[name].example and plan.example(name)
    return ["spread", *(EXAMPLE_FIGURES.values() if wanted else [])]


rule spread_figure:
    input:
        "results/scenarios/{scenario}/summary.json",
    output:
        figure("scenario_{scenario}_spread", "Scenarios", "spread", name="{scenario}"),
    log:
        "logs/spread_figure/{scenario}.log",
    resources:
        mem_mb=sized("mem_mb"),
        runtime=sized("runtime"),
    params:
        job=job("spread_figure"),
    shell:
        command("spread_figure")


rule example_figures:
    input:
        rules.example.output,
    output:
        figure("scenario_{scenario}_cos_gamma", "Scenarios", "cos_gamma", name="{scenario}"),
        figure("scenario_{scenario}_chi2", "Scenarios", "chi2", name="{scenario}"),
    log:
        "logs/example_figures/{scenario}.log",
    resources:
        mem_mb=sized("mem_mb"),
        runtime=sized("runtime"),
    params:
        job=job("example_figures"),
    shell:
        command("example_figures")


use rule example_figures as paper_figures with:
    input:
        expand(rules.example.output, scenario=plan.config.paper.table1),
    output:
        [path for name, kind in EXAMPLE_FIGURES.items() for path in figure(name, "Paper", kind)],
    log:
        "logs/paper_figures.log",


rule comparison_figures:
    input:
        "results/comparison.json",
    output:
        figure("pulls", "Paper"),
        figure("amplitude_error", "Paper"),
    log:
        "logs/comparison_figures.log",
    resources:
        mem_mb=sized("mem_mb"),
        runtime=sized("runtime"),
    params:
        job=job("comparison_figures"),
    shell:
        command("comparison_figures")


rule site_figures:
    input:
        "results/precision.json",
        exposures(plan.drawn_sites()),
    output:
        figure("exposure", "Sites"),
        figure("precision", "Sites"),
    log:
        "logs/site_figures.log",
    resources:
        mem_mb=sized("mem_mb"),
        runtime=sized("runtime"),
    params:
        job=job("site_figures"),
    shell:
        command("site_figures")
