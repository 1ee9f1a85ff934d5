# Stage 2: the skies of each ensemble, a batch to a job.


rule simulate:
    input:
        exposures=exposures_of_point,
    output:
        skies="results/scenarios/{point}/skies/{batch}.npy",
    log:
        "logs/simulate/{point}/{batch}.log",
    wildcard_constraints:
        point=point_unless([each for each in PACKED if each.stores_skies], lambda each: "skies"),
    resources:
        mem_mb=sized("mem_mb", size_of_batch()),
        runtime=sized("runtime", size_of_batch()),
    params:
        job=job("simulate", lambda w: batches.skies(w.point, w.batch)),
    shell:
        COMMAND
