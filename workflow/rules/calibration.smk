# The target that measures whether the errors mean what they say.

import json

GRID = plan.config.calibration
GRID_METHODS = {entry.name: vars(entry.call(False)) for entry in GRID.methods}


def trial(wildcards, **settings):
    named = {"seed": plan.config.seed, "site": wildcards.site, "name": wildcards.method}
    return json.dumps(
        named | GRID_METHODS[wildcards.method] | {"events": int(wildcards.events), **settings}
    )


def tried_method(wildcards):
    return [GRID_METHODS[wildcards.method]["method"]]


def size_of_grid(wildcards):
    points = len(GRID.declinations) * len(GRID.standard_errors + GRID.amplitudes)
    return int(wildcards.events), GRID.isotropic_skies + points * GRID.skies


def size_of_bias(wildcards):
    return GRID.bias_events, GRID.bias_skies


rule coverage:
    input:
        exposure="results/exposure/{site}.json",
    output:
        rows="results/calibration/coverage/{site}/{events}/{method}.json",
    log:
        "logs/coverage/{site}/{events}/{method}.log",
    resources:
        mem_mb=sized("mem_mb", size_of_grid),
        runtime=sized("runtime", size_of_grid),
    params:
        job=job(
            "coverage",
            lambda w: trial(
                w,
                **GRID.model_dump(
                    exclude={"sites", "events", "methods", "bias_events", "bias_skies"}
                ),
            ),
            methods=tried_method,
        ),
    shell:
        COMMAND


rule bias:
    input:
        exposure="results/exposure/{site}.json",
    output:
        rows="results/calibration/bias/{site}/{events}/{method}.json",
    log:
        "logs/bias/{site}/{events}/{method}.log",
    resources:
        mem_mb=sized("mem_mb", size_of_bias),
        runtime=sized("runtime", size_of_bias),
    params:
        job=job("bias", lambda w: trial(w, skies=GRID.bias_skies), methods=tried_method),
    shell:
        COMMAND


COVERAGES = expand(rules.coverage.output, method=GRID_METHODS, events=GRID.events, site=GRID.sites)


rule calibration_tables:
    input:
        coverage=COVERAGES,
        bias=expand(
            rules.bias.output, method=GRID_METHODS, events=GRID.bias_events, site=GRID.sites[0]
        ),
    output:
        calibration=table("calibration", "Calibration"),
        others=expand(
            "results/tables/calibration_{part}.{suffix}",
            part=["summary", "bias"],
            suffix=["csv", "md", "tex"],
        ),
    log:
        "logs/calibration_tables.log",
    localrule: True
    params:
        job=job("calibration_tables"),
    shell:
        COMMAND


rule calibration_figure:
    input:
        coverage=COVERAGES,
    output:
        figure=figure("calibration", "Calibration"),
    log:
        "logs/calibration_figure.log",
    resources:
        mem_mb=sized("mem_mb"),
        runtime=sized("runtime"),
    params:
        job=job("calibration_figure"),
    shell:
        COMMAND
