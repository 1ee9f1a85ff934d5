# The target that measures whether the errors mean what they say.

COVERAGES = expand("results/calibration/coverage/{trial}.json", trial=plan.coverage_trials)


rule coverage:
    input:
        exposure=lambda w: exposures([plan.coverage_trials[w.trial].site]),
    output:
        measured="results/calibration/coverage/{trial}.json",
    log:
        "logs/coverage/{trial}.log",
    resources:
        mem_mb=sized("mem_mb", lambda w: size_of_trial(plan.coverage_trials[w.trial])),
        runtime=sized("runtime", lambda w: size_of_trial(plan.coverage_trials[w.trial])),
    params:
        job=trial_job("coverage", plan.coverage_trials),
    shell:
        COMMAND


rule bias:
    input:
        exposure=lambda w: exposures([plan.bias_trials[w.trial].site]),
    output:
        measured="results/calibration/bias/{trial}.json",
    log:
        "logs/bias/{trial}.log",
    resources:
        mem_mb=sized("mem_mb", lambda w: size_of_trial(plan.bias_trials[w.trial])),
        runtime=sized("runtime", lambda w: size_of_trial(plan.bias_trials[w.trial])),
    params:
        job=trial_job("bias", plan.bias_trials),
    shell:
        COMMAND


rule calibration_tables:
    input:
        measured=COVERAGES + expand(rules.bias.output.measured, trial=plan.bias_trials),
    output:
        calibration=table("calibration", "Calibration", "calibration_points"),
        calibration_summary=table("calibration_summary", "Calibration"),
        calibration_bias=table("calibration_bias", "Calibration"),
    log:
        "logs/calibration_tables.log",
    localrule: True
    params:
        job=job("calibration_tables"),
    shell:
        COMMAND


rule calibration_figure:
    input:
        measured=COVERAGES,
    output:
        calibration=figure("calibration", "Calibration"),
    log:
        "logs/calibration_figure.log",
    localrule: True
    params:
        job=job("calibration_figure"),
    shell:
        COMMAND
