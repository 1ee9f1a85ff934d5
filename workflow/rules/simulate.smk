# Stage 2: the skies of each ensemble, a batch to a job.


def batch_of(wildcards):
    return plan.points[wildcards.point].batch(wildcards.batch)


def batch_size(wildcards):
    return plan.points[wildcards.point].events, batch_of(wildcards)["count"]


rule simulate:
    input:
        lambda w: exposures(plan.points[w.point].exposures),
    output:
        "results/scenarios/{point}/skies/{batch}.npy",
    log:
        "logs/simulate/{point}/{batch}.log",
    resources:
        mem_mb=sized("mem_mb", batch_size),
        runtime=sized("runtime", batch_size),
    params:
        job=job("simulate", batch_of),
    shell:
        command("simulate")
