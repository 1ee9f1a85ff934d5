# Stage 2: a job draws one batch of skies, unless `keep_skies` is false.


def batch_of(wildcards):
    """The seed, the true flux, the events in a sky, the first sky's number and how many follow."""
    with refusing():
        return batches.skies(wildcards.point, wildcards.batch)


rule simulate:
    input:
        exposures=lambda w: exposures(plan.points[w.point].ensemble.sites),
        stamp=if_outdated("simulate"),
    output:
        skies="results/scenarios/{point}/skies/{batch}.npy",
    log:
        "logs/simulate/{point}/{batch}.log",
    conda:
        ENVIRONMENT
    resources:
        **sized(lambda w, input: (size_of(batch_of(w)), batch_of(w).count)),
    params:
        sites=lambda w: plan.points[w.point].ensemble.sites,
        skies=lambda w: asdict(batch_of(w)),
    script:
        "../scripts/simulate.py"
