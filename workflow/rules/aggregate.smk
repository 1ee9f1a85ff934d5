# Stage 4: each scenario's fits gathered and summarised, and the tables that span scenarios.

PAPER_TABLES = ["table1", "example_sky", "quadrupole_as_dipole", "dipole_and_quadrupole"]


rule summarise:
    input:
        exposures=lambda w: exposures(
            sorted({site for each in ensembles(w.scenario) for site in each.sites})
        ),
        fits=lambda w: [path for p in plan.scenarios[w.scenario] for path in batches.fits_files(p)],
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
    localrule: all(all_fits(name)[1] <= 200_000 for name in plan.scenarios)
    resources:
        mem_mb=sized("mem_mb", lambda w: all_fits(w.scenario)),
        runtime=sized("runtime", lambda w: all_fits(w.scenario)),
    params:
        job=job("summarise", lambda w: batches.gathering(w.scenario)),
    shell:
        COMMAND


if made(plan, "tables", "scenarios"):

    rule tables:
        input:
            summaries=summaries(sorted(plan.scenarios)),
        output:
            **{name: table(name, "Paper") for name in made(plan, "tables", *PAPER_TABLES)},
            scenarios=table("scenarios", "Scenarios", name="all"),
        log:
            "logs/tables.log",
        localrule: True
        params:
            job=job("tables", lambda w: plan.roles),
        shell:
            COMMAND


rule compare:
    input:
        summaries=summaries(sorted(set(plan.roles.values()))),
    output:
        **{name: table(name, "Paper") for name in made(plan, "tables", "paper_comparison")},
        **{
            name: table(name, "Paper", "amplitude_error_table")
            for name in made(plan, "tables", "amplitude_error")
        },
        comparison="results/comparison.json",
    log:
        "logs/compare.log",
    localrule: True
    params:
        job=job("compare", lambda w: plan.roles, files=lambda w: [ROOT / "workflow/published.yaml"]),
    shell:
        COMMAND
