# Stage 1: each site's exposure, and what follows from exposures alone.


rule exposure:
    output:
        "results/exposure/{site}.json",
    log:
        "logs/exposure/{site}.log",
    localrule: True
    params:
        job=job(
            "exposure",
            lambda w: plan.site(w.site),
            skip=lambda w: (
                () if plan.site(w.site)["sha256"] else ("crdipole.reading.site_tables",)
            ),
        ),
    shell:
        command("exposure")


rule exposure_curves:
    input:
        exposures(plan.drawn_sites()),
    output:
        "results/exposure/curves.csv",
    log:
        "logs/exposure_curves.log",
    localrule: True
    params:
        job=job("exposure_curves"),
    shell:
        command("exposure_curves")


rule precision:
    output:
        "results/precision.json",
        table("precision", "Sites"),
    log:
        "logs/precision.log",
    localrule: True
    params:
        job=job("precision", lambda w: plan.config.precision.model_dump()),
    shell:
        command("precision")
