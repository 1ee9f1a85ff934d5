# Stage 3: a job fits one batch of skies with one method.
#
#   {point}   a scenario of the config, or one point of its grid
#   {method}  one of its methods
#   {batch}   the number of the batch's first sky


def method_of(wildcards):
    """The method's file under src/crdipole/methods, and its options."""
    with refusing():
        return plan.points[wildcards.point].method(wildcards.method)


def stored_skies(wildcards):
    """Where skies are not kept, there is no such input, and the job draws them itself."""
    is_kept = plan.points[wildcards.point].keep_skies
    return "results/scenarios/{point}/skies/{batch}.npy" if is_kept else []


rule reconstruct:
    input:
        exposures=lambda w: exposures(plan.points[w.point].ensemble.sites),
        skies=stored_skies,
        stamp=if_outdated("reconstruct"),
    output:
        fits="results/scenarios/{point}/fits/{method}/{batch}.npy",
    log:
        "logs/reconstruct/{point}/{method}/{batch}.log",
    conda:
        ENVIRONMENT
    resources:
        # Memory and time follow from the events in a sky and the skies in the batch.
        **sized(lambda w, input: (size_of(batch_of(w)), batch_of(w).count)),
    params:
        # A change of any of these runs the job again, and so does an edit of its source.
        sites=lambda w: plan.points[w.point].ensemble.sites,
        skies=lambda w: asdict(batch_of(w)),  # the seed, the true flux, and how many to draw
        method=lambda w: asdict(method_of(w)),
    script:
        "../scripts/reconstruct.py"
