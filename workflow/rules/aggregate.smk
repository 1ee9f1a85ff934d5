# Stage 4: each scenario's fits gathered and summarised, and the tables that span scenarios.

PUBLISHED = ROOT / "workflow" / "published.yaml"
PAPER_TABLES = ["table1", "example_sky", "quadrupole_as_dipole", "dipole_and_quadrupole"]


def fits_of(wildcards):
    """Point by point: its exposures, then the batches of each of its methods."""
    return [
        path
        for point in plan.scenarios[wildcards.scenario]
        for path in exposures(point.exposures)
        + [
            f"results/scenarios/{point.folder}/fits/{method}/{batch}.npy"
            for method in point.methods
            for batch in point.batches()
        ]
    ]


def all_skies(wildcards):
    return 0, sum(point.skies for point in plan.scenarios[wildcards.scenario])


rule summarise:
    input:
        fits_of,
    output:
        "results/scenarios/{scenario}/fits.csv",
        "results/scenarios/{scenario}/summary.json",
        table("scenario_{scenario}_summary", "Scenarios", "summary", name="{scenario}"),
        table("scenario_{scenario}_components", "Scenarios", "components", name="{scenario}"),
    log:
        "logs/summarise/{scenario}.log",
    resources:
        mem_mb=sized("mem_mb", all_skies),
        runtime=sized("runtime", all_skies),
    params:
        job=job("summarise", lambda w: plan.summary(w.scenario)),
    shell:
        command("summarise")


rule tables:
    input:
        summaries(sorted(plan.scenarios)),
    output:
        table("scenarios", "Scenarios", name="all"),
        [path for name in PAPER_TABLES for path in table(name, "Paper")],
    log:
        "logs/tables.log",
    localrule: True
    params:
        job=job("tables", lambda w: {"roles": plan.roles}),
    shell:
        command("tables")


rule compare:
    input:
        summaries(plan.roles.values()),
    output:
        "results/comparison.json",
        table("paper_comparison", "Paper"),
        table("amplitude_error", "Paper", "amplitude_error_table"),
    log:
        "logs/compare.log",
    localrule: True
    params:
        job=job("compare", lambda w: {"roles": list(plan.roles), "sha256": sha256_of(PUBLISHED)}),
    shell:
        command("compare")
