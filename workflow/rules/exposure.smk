# Stage 1: each site's exposure, and what follows from exposures alone.


rule exposure:
    output:
        exposure="results/exposure/{site}.json",
    log:
        "logs/exposure/{site}.log",
    localrule: True
    params:
        job=job(
            "exposure",
            recipe=lambda w: exposure_recipe(run.scripts, plan.sites[w.site].settings()),
        ),
    shell:
        COMMAND


if made(plan, "exposure", "curves"):

    rule exposure_curves:
        input:
            exposures=exposures(plan.drawn_sites()),
        output:
            curves="results/exposure/curves.csv",
        log:
            "logs/exposure_curves.log",
        localrule: True
        params:
            job=job("exposure_curves", lambda w: plan.drawn_sites()),
        shell:
            COMMAND


rule precision:
    output:
        errors="results/precision.json",
        table=table("precision", "Sites"),
    log:
        "logs/precision.log",
    localrule: True
    params:
        job=job("precision", lambda w: PrecisionSettings(**dict(plan.config.precision))),
    shell:
        COMMAND
