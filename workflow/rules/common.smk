# The checked config, and the functions that the rules share.

import os
import re
import sys

sys.path.insert(0, str(ROOT / "workflow"))
# In a checkout, the source beside the Snakefile is the one that runs, installed or not.
if (ROOT / "src" / "crdipole").is_dir():
    sys.path.insert(0, str(ROOT / "src"))
    paths = [str(ROOT / "src"), os.environ.get("PYTHONPATH")]
    os.environ.update(PYTHONPATH=os.pathsep.join(filter(None, paths)))

from crdipole.errors import InputError
from crdipole.flux import Flux
from crdipole.report import CAPTIONS, figure_names, table_names
from crdipole.study.jobs import resources as job_resources
from crdipole.study.jobs.contents import EXAMPLE_FIGURES, made, page_settings
from crdipole.study.jobs.datasets import users_files
from crdipole.study.jobs.recipes import exposure_recipe
from crdipole.study.settings import PrecisionSettings, Removal
from crdipole_snakemake.run import study_run

run = study_run(workflow, config, ROOT)
plan, batches, job, RESULTS = run.plan, run.batches, run.job, run.records.results

# Every rule's shell command. `job` gives the words that run a script; see study/jobs/script.py.
COMMAND = "{params.job:q} 2> {log:q}"
POINT = r"[\w-]+(/points/[^/]+)?"


wildcard_constraints:
    scenario=r"[\w-]+",
    dataset=r"[\w-]+",
    method=r"[\w-]+",
    site=r"[\w.-]+",
    point=POINT,
    batch=r"\d+",


report: str(CAPTIONS / "study.rst")


def sized(resource, size=lambda wildcards: ()):
    """Memory or run time from a job's (events, skies), growing with each attempt."""
    return lambda wildcards, attempt: job_resources.resources(attempt, *size(wildcards))[resource]


def reported(stem, suffixes, caption, category, **labels):
    """Files that differ in their suffix. The first goes into Snakemake's own report."""
    first, *others = (f"{stem}.{suffix}" for suffix in suffixes)
    labels = {**labels, "shows": caption.replace("_", " ")}
    marked = report(first, str(CAPTIONS / f"{caption}.rst"), category, labels=labels)
    return [marked, *others]


def table(file, category, caption=None, **labels):
    stem = f"results/tables/{file}"
    return reported(stem, ["csv", "md", "tex"], caption or file, category, **labels, kind="table")


def figure(file, category, caption=None, **labels):
    stem = f"results/figures/{file}"
    return reported(stem, ["png", "pdf"], caption or file, category, **labels, kind="figure")


# Scenarios


def exposures(names):
    return [f"results/exposure/{name}.json" for name in names]


def summaries(names):
    return [f"results/scenarios/{name}/summary.json" for name in names]


def exposures_of_point(wildcards):
    return exposures(plan.points[wildcards.point].ensemble.sites)


def stored_skies(wildcards):
    """None if they are not kept. The job then draws them itself."""
    kept = plan.points[wildcards.point].keep_skies
    return [f"results/scenarios/{wildcards.point}/skies/{wildcards.batch}.npy"] * kept


def size_of_batch(methods=1):
    def size(wildcards):
        skies = batches.skies(wildcards.point, wildcards.batch)
        return job_resources.size_of(skies), skies.count * methods

    return size


def fitting_job(fittings, stores_skies=False):
    """The job of the `Fitting`s that this function of the wildcards gives."""

    def digests(wildcards):
        own = fittings(wildcards)
        fits = [batches.digest(f.skies, f.sites, call) for f in own for call in f.methods]
        return fits + [batches.digest(f.skies, f.sites, None) for f in own if stores_skies]

    methods = lambda wildcards: [call.method for f in fittings(wildcards) for call in f.methods]
    return job("reconstruct", fittings, methods=methods, digests=digests)


# A module that is used only in part could leave the rules of these out.
SHARED = batches.division.shared if run.outputs.has_all_rules else ()
PACKED = batches.division.packed if run.outputs.has_all_rules else ()


def any_of(words):
    return f"(?:{'|'.join(map(re.escape, words))})"


def point_unless(jobs, folder):
    """The pattern of a point, unless one of these jobs writes in this folder of it."""
    return "".join(f"(?!{any_of(each.points)}/{folder(each)}/)" for each in jobs) + POINT


def fittings_of(packed):
    return [batches.fitting(point, "0000000", packed.methods) for point in packed.points]


def skies_of(packed):
    kept = (point for point in packed.points if plan.points[point].keep_skies)
    return [f"results/scenarios/{point}/skies/0000000.npy" for point in kept]


def size_of_packed(packed):
    skies = [fitting.skies for fitting in fittings_of(packed)]
    size = max(map(job_resources.size_of, skies)), sum(s.count for s in skies) * len(packed.methods)
    return lambda wildcards: size


def ensembles(scenario):
    return tuple(point.ensemble for point in plan.scenarios[scenario])


def all_fits(scenario):
    """The size of the job that gathers a scenario's fits."""
    return 0, sum(each.skies.count * len(each.methods) for each in ensembles(scenario))


def example_of(wildcards):
    if (fitting := plan.example(wildcards.scenario)) is None:
        raise InputError(f"{wildcards.scenario} has no example, as chi2_rayleigh does not fit it.")
    return fitting


def size_of_example(wildcards):
    return (job_resources.size_of(example_of(wildcards).skies),)


# The calibration


def trial_job(script, trials):
    return job(script, lambda w: trials[w.trial], methods=lambda w: [trials[w.trial].call.method])


def size_of_trial(trial):
    return job_resources.size_of(trial.skies_of(Flux(), 1)), trial.total_skies


# Datasets


def analysis_of(wildcards):
    return plan.datasets[wildcards.dataset].analysis


def made_for_analysis(wildcards):
    parts = plan.datasets[wildcards.dataset].observatories
    return {f"data_{part.analysed.name}": part.made_files() for part in parts}


def methods_of_analysis(wildcards):
    """The likelihoods are the default, and the checks use them too."""
    named = [call.method for call in analysis_of(wildcards).methods or ()]
    return [*named, "likelihood", "likelihood_zenith", "likelihood_local"]


OBSERVATORIES = {
    part.analysed.name: part for dataset in plan.datasets.values() for part in dataset.observatories
}
DOWNLOADS = {part.downloaded: part.download for part in OBSERVATORIES.values() if part.download}


def download_of(wildcards):
    path = f"results/downloads/{wildcards.digest}/{wildcards.file}"
    if path not in DOWNLOADS:
        raise InputError(f"No dataset is fetched to {path}.")
    return DOWNLOADS[path]


def binned(wildcards):
    part = OBSERVATORIES.get(wildcards.dataset)
    if not (part and part.binnings):
        raise InputError(f"The dataset {wildcards.dataset} is not binned.")
    return part


def binning_of(wildcards):
    if wildcards.file not in binned(wildcards).binnings:
        raise InputError(f"The dataset {wildcards.dataset} has no list {wildcards.file}.")
    return binned(wildcards).binnings[wildcards.file]


def size_of_data(observed, part):
    """A row takes ten bytes or more, even when packed. A download's size is not known yet."""
    rows = sum(os.path.getsize(path) / 10 for path in observed.paths) + 1e7 * bool(part.download)
    binning = next(iter(part.binnings.values()), None)
    return rows + (12 * binning.nside**2 * binning.sidereal_bins if binning else 0)


def size_of_analysis(wildcards):
    parts = plan.datasets[wildcards.dataset].observatories
    files = 1 + sum(len(part.binnings) for part in parts)
    return sum(size_of_data(part.analysed, part) for part in parts), files


def size_of_binning(wildcards):
    return (size_of_data(binning_of(wildcards).observed, binned(wildcards)),)


DATASET_FIGURES, DATASET_TABLES = {}, []
for name, dataset in plan.datasets.items():
    asked = {"periods": bool(dataset.analysis.periods), "lmax": bool(dataset.analysis.lmax)}
    DATASET_FIGURES[name] = figure_names(energy_bins=bool(dataset.analysis.energy_bins), **asked)
    DATASET_TABLES += [f"results/tables/dataset_{name}_{kind}.csv" for kind in table_names(**asked)]
