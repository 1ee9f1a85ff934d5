# The target that measures whether the errors mean what they say.

# A trial is one method at one site with one number of events. It measures coverage or bias.
TRIALS = {f"coverage/{name}": trial for name, trial in plan.coverage_trials.items()}
TRIALS |= {f"bias/{name}": trial for name, trial in plan.bias_trials.items()}


rule trial:
    input:
        exposure=lambda w: exposures([TRIALS[w.trial].site]),
        stamp=STAMP,
    output:
        measured="results/calibration/{trial}.json",
    log:
        "logs/calibration/{trial}.log",
    wildcard_constraints:
        trial=any_of(TRIALS),
    conda:
        ENVIRONMENT
    resources:
        **sized(lambda w, input: (size_of(TRIALS[w.trial].one_sky), TRIALS[w.trial].total_skies)),
    params:
        trial=lambda w: asdict(TRIALS[w.trial]),
        code=lambda w: code("trial.py", TRIALS[w.trial].call.method),
    script:
        "../scripts/trial.py"


rule calibration_summary:
    input:
        measured=expand("results/calibration/{trial}.json", trial=TRIALS),
        stamp=STAMP,
    output:
        calibration=table("calibration", "Calibration", "calibration_points"),
        calibration_summary=table("calibration_summary", "Calibration"),
        calibration_bias=table("calibration_bias", "Calibration"),
        figure=figure("calibration", "Calibration"),
    log:
        "logs/calibration_summary.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        trials=list(TRIALS),
        code=code("calibration_summary.py"),
    script:
        "../scripts/calibration_summary.py"
