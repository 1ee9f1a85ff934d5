# Stage 3: the methods, on one batch of skies a job.


rule reconstruct:
    input:
        exposures=exposures_of_point,
        skies=stored_skies,
    output:
        fits="results/scenarios/{point}/fits/{method}/{batch}.npy",
    log:
        "logs/reconstruct/{point}/{method}/{batch}.log",
    wildcard_constraints:
        point=point_unless(SHARED + PACKED, lambda each: f"fits/{any_of(each.methods)}"),
    resources:
        mem_mb=sized("mem_mb", size_of_batch()),
        runtime=sized("runtime", size_of_batch()),
    params:
        job=fitting_job(lambda w: [batches.fitting(w.point, w.batch, [w.method])]),
    shell:
        COMMAND


# Skies that are not kept would be drawn once for each method. So the methods that have the same
# batches to fit share their jobs. They write the same files as the rule above would.
for number, shared in enumerate(SHARED, 1):

    rule:
        name:
            f"reconstruct_together_{number}"
        input:
            exposures=exposures_of_point,
            skies=stored_skies,
        output:
            fits=expand(
                "results/scenarios/{{point}}/fits/{method}/{{batch}}.npy", method=shared.methods
            ),
        log:
            f"logs/reconstruct/{{point}}/{'+'.join(shared.methods):.200}/{{batch}}.log",
        wildcard_constraints:
            point=any_of(shared.points),
        priority: 1  # these are the longest jobs
        resources:
            mem_mb=sized("mem_mb", size_of_batch(len(shared.methods))),
            runtime=sized("runtime", size_of_batch(len(shared.methods))),
        params:
            job=fitting_job(lambda w, own=shared: [batches.fitting(w.point, w.batch, own.methods)]),
        shell:
            COMMAND


# On a cluster, an ensemble of a few seconds is not worth a place in the queue by itself.
for number, packed in enumerate(PACKED, 1):

    rule:
        name:
            f"reconstruct_points_{number}"
        input:
            exposures=exposures(sorted({site for f in fittings_of(packed) for site in f.sites})),
            skies=[] if packed.stores_skies else skies_of(packed),
        output:
            fits=expand(
                "results/scenarios/{point}/fits/{method}/0000000.npy",
                point=packed.points,
                method=packed.methods,
            ),
            skies=skies_of(packed) if packed.stores_skies else [],
        log:
            f"logs/reconstruct/{packed.points[0]}/points_{number}.log",
        resources:
            mem_mb=sized("mem_mb", size_of_packed(packed)),
            runtime=sized("runtime", size_of_packed(packed)),
        params:
            job=fitting_job(lambda w, own=packed: fittings_of(own), packed.stores_skies),
        shell:
            COMMAND


rule example:
    input:
        exposures=lambda w: exposures(ensembles(w.scenario)[0].sites),
    output:
        example="results/scenarios/{scenario}/example.json",
    log:
        "logs/example/{scenario}.log",
    localrule: all(job_resources.size_of(p.ensemble.skies) <= 1e6 for p in plan.points.values())
    resources:
        mem_mb=sized("mem_mb", size_of_example),
        runtime=sized("runtime", size_of_example),
    params:
        job=job("example", example_of),
    shell:
        COMMAND
