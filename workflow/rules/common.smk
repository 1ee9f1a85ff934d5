# The functions that the rules share.

import re
from dataclasses import asdict

from bookkeeping.checksums import contents
from crdipole.report import CAPTIONS
from crdipole.study.jobs.contents import made
from crdipole.study.jobs.resources import resources, size_of


def any_of(names):
    """A wildcard's constraint. Any other target gets "No rule to produce"."""
    return f"(?:{'|'.join(map(re.escape, names)) or '(?!)'})"


PACKED = {point for pack in batches.packs for point in pack}


wildcard_constraints:
    site=any_of(plan.sites),
    scenario=any_of(plan.scenarios),
    dataset=any_of(plan.datasets),
    point=any_of(point for point in plan.points if point not in PACKED),
    method=any_of(sorted({m.name for p in plan.points.values() for m in p.ensemble.methods})),
    batch=r"\d+",


def sized(work=lambda wildcards, input: ()):
    """`mem_mb` and `runtime`, from a job's (events in a sky, skies). They double on a retry."""
    return {
        name: lambda w, input, attempt, name=name: resources(attempt, *work(w, input))[name]
        for name in ("mem_mb", "runtime")
    }


def in_results(names):
    return [f"results/{name}" for name in names]


def users(paths):
    """A user's own files take neither a module's prefix nor a default storage."""
    return [local(path) for path in paths]


def exposures(sites):
    return expand("results/exposure/{site}.json", site=sites)


def summaries(scenarios):
    return expand("results/scenarios/{scenario}/summary.json", scenario=scenarios)


def table(file, category, caption=None, **labels):
    """A table's three files. The first goes into Snakemake's own report."""
    first, *others = (f"results/tables/{file}.{suffix}" for suffix in ("csv", "md", "tex"))
    return [reported(first, category, caption or file, kind="table", **labels), *others]


def figure(file, category, caption=None, **labels):
    """A figure's two files, likewise."""
    png, pdf = (f"results/figures/{file}.{suffix}" for suffix in ("png", "pdf"))
    return [reported(png, category, caption or file, kind="figure", **labels), pdf]


def reported(file, category, caption, **labels):
    labels["shows"] = caption.replace("_", " ")
    return report(file, str(CAPTIONS / f"{caption}.rst"), category, labels=labels)
