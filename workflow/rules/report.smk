# The page that tells the whole study.

CONTENTS = {
    "roles": plan.roles,
    "figures": (
        EXAMPLE_FIGURES if "table1" in plan.roles and plan.example(plan.roles["table1"]) else {}
    ),
    "scenarios": {name: figures_of_scenario(name) for name in plan.scenarios},
    "datasets": {name: figures_of_dataset(name) for name in plan.datasets},
}
PICTURES = ["pulls", "amplitude_error", "exposure", "precision", *CONTENTS["figures"]] + [
    f"{group}_{name}_{kind}"
    for group in ["scenario", "dataset"]
    for name, kinds in CONTENTS[f"{group}s"].items()
    for kind in kinds
]


rule page:
    input:
        "results/comparison.json",
        summaries(plan.scenarios),
        expand("results/datasets/{name}/result.json", name=plan.datasets),
        expand("results/figures/{name}.png", name=PICTURES),
    output:
        "results/report.html",
    log:
        "logs/page.log",
    localrule: True
    params:
        job=job("page", lambda w: CONTENTS | {"config": plan.config.model_dump(mode="json")}),
    shell:
        command("page")
