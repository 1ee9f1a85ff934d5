# On a cluster, a point of a few seconds is not worth a place in the queue. So the small points of
# a grid share their jobs. These write the same files as `simulate` and `reconstruct` would.

for number, pack in enumerate(batches.packs, 1):
    ensembles = [plan.points[point].ensemble for point in pack]
    is_kept = plan.points[pack[0]].keep_skies
    stored = expand("results/scenarios/{point}/skies/0000000.npy", point=pack) if is_kept else []
    work = max(size_of(e.skies) for e in ensembles), sum(e.skies.count for e in ensembles)

    # One rule draws the skies, if they are kept, and calls no method. One more fits each method.
    for calls in [()] * is_kept + list(zip(*(e.methods for e in ensembles))):
        name, made_here = f"simulate_points_{number}", stored
        if calls:
            name = f"reconstruct_points_{number}_{calls[0].name.replace('-', '_')}"
            made_here = [f"results/scenarios/{p}/fits/{calls[0].name}/0000000.npy" for p in pack]

        rule:
            name:
                name
            input:
                exposures=exposures(sorted({site for e in ensembles for site in e.sites})),
                skies=stored if calls else [],
                stamp=if_outdated(name),
            output:
                made_here,
            log:
                f"logs/small_points/{name}.log",
            conda:
                ENVIRONMENT
            resources:
                **sized(lambda w, input, work=work: work),
            params:
                points=[{"sites": e.sites, "skies": asdict(e.skies)} for e in ensembles],
                methods=list(map(asdict, calls)),
            script:
                "../scripts/small_points.py"
