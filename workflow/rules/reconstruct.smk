# Stage 3: one method on one batch of skies.


def skies_and_exposures(wildcards):
    """Without kept skies, the job draws them itself."""
    point = plan.points[wildcards.point]
    return exposures(point.exposures) + [*rules.simulate.output] * point.keep_skies


def method_of(wildcards):
    return plan.points[wildcards.point].methods[wildcards.method]


rule reconstruct:
    input:
        lambda w: expand(skies_and_exposures(w), point=w.point, batch=w.batch),
    output:
        "results/scenarios/{point}/fits/{method}/{batch}.npy",
    log:
        "logs/reconstruct/{point}/{method}/{batch}.log",
    resources:
        mem_mb=sized("mem_mb", batch_size),
        runtime=sized("runtime", batch_size),
    params:
        job=job(
            "reconstruct",
            lambda w: batch_of(w) | method_of(w),
            methods=lambda w: [method_of(w)["method"]],
        ),
    shell:
        command("reconstruct")


def one_sky(wildcards):
    return (plan.points[wildcards.scenario].events,)


rule example:
    input:
        lambda w: exposures(plan.points[w.scenario].exposures),
    output:
        "results/scenarios/{scenario}/example.json",
    log:
        "logs/example/{scenario}.log",
    resources:
        mem_mb=sized("mem_mb", one_sky),
        runtime=sized("runtime", one_sky),
    params:
        job=job("example", lambda w: plan.example(w.scenario)),
    shell:
        command("example")
