# The page that tells the whole study.

PAGE = page_settings(plan, DATASET_FIGURES)
PICTURES = [
    "precision",
    *made(plan, "figures", "pulls", "amplitude_error", "exposure", *EXAMPLE_FIGURES),
    *(f"scenario_{name}_{kind}" for name, part in PAGE.scenarios.items() for kind in part.figures),
    *(f"dataset_{name}_{kind}" for name, part in PAGE.datasets.items() for kind in part.figures),
]


rule page:
    input:
        comparison="results/comparison.json",
        summaries=summaries(plan.scenarios),
        analyses=expand("results/datasets/{name}/result.json", name=plan.datasets),
        pictures=expand("results/figures/{name}.png", name=PICTURES),
    output:
        page="results/report.html",
    log:
        "logs/page.log",
    localrule: True
    params:
        job=job("page", lambda w: PAGE),
    shell:
        COMMAND
