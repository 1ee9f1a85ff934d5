# Snakemake makes a deleted file again only if a target names it, so the targets name every file.


def outputs(*names, **wildcards):
    """The files that the rules of these names make, for all these values of their wildcards."""
    patterns = [receipts.name_of(file) for name in names for file in getattr(rules, name).output]
    return expand(in_results(patterns), **wildcards)


def study_files():
    yield from outputs("precision", "site_figures", "tables", "compare", "paper_figures", "page")
    yield from outputs("summarise", "spread_figure", scenario=plan.scenarios)
    drawn = [name for name in plan.scenarios if has_example(plan, name)]
    yield from outputs("example", "example_figures", scenario=drawn)
    yield from (*PAPER_EXAMPLE, *exposures(plan.drawn_sites()))
    for folder, point in plan.points.items():
        yield from exposures(point.ensemble.sites)
        each = {"point": folder, "batch": batches.names(folder)}
        yield from outputs("simulate", **each) * point.keep_skies
        yield from outputs("reconstruct", method=[m.name for m in point.ensemble.methods], **each)
    for number, (name, dataset) in enumerate(plan.datasets.items(), 1):
        own = f"dataset_tables_{number}", f"dataset_figures_{number}"
        yield from outputs("analyse", *own, dataset=name)
        yield from in_results(file for part in dataset.observatories for file in part.made_files())
    yield from in_results(plan.downloads)


def calibration_files():
    yield from outputs("trial", trial=plan.trials)
    yield from outputs("analysis_trial", group=plan.analysis_trials)
    yield from outputs("calibration_summary", "analysis_summary")
