# On a cluster, a point of a few seconds is not worth a place in the queue. So the small points of
# a grid share their jobs. These write the same files as `simulate` and `reconstruct` would.

for number, pack in enumerate(batches.packs, 1):
    ensembles = [plan.points[point].ensemble for point in pack]
    stored = expand("results/scenarios/{point}/skies/0000000.npy", point=pack)
    stored *= plan.points[pack[0]].keep_skies
    work = max(size_of(e.skies) for e in ensembles), sum(e.skies.count for e in ensembles)

    if stored:

        rule:
            name:
                f"simulate_points_{number}"
            input:
                exposures=exposures(sorted({site for e in ensembles for site in e.sites})),
                stamp=if_outdated(f"simulate_points_{number}"),
            output:
                skies=stored,
            log:
                f"logs/simulate/{pack[0]}/and_others.log",
            conda:
                ENVIRONMENT
            resources:
                **sized(lambda w, input, work=work: work),
            params:
                points=[{"sites": e.sites, "skies": asdict(e.skies)} for e in ensembles],
            script:
                "../scripts/small_points.py"

    for calls in zip(*(e.methods for e in ensembles)):
        name = f"reconstruct_points_{number}_{calls[0].name.replace('-', '_')}"

        rule:
            name:
                name
            input:
                exposures=exposures(sorted({site for e in ensembles for site in e.sites})),
                skies=stored,
                stamp=if_outdated(name),
            output:
                fits=[f"results/scenarios/{p}/fits/{calls[0].name}/0000000.npy" for p in pack],
            log:
                f"logs/reconstruct/{pack[0]}/{calls[0].name}/and_others.log",
            conda:
                ENVIRONMENT
            resources:
                **sized(lambda w, input, work=work: work),
            params:
                points=[{"sites": e.sites, "skies": asdict(e.skies)} for e in ensembles],
                methods=list(map(asdict, calls)),
            script:
                "../scripts/small_points.py"
