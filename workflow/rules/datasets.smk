# Real data: fetched and binned if need be, analysed, tabulated and drawn.

from crdipole.io.download import sha256_of
from crdipole.study.jobs.contents import dataset_figures, dataset_tables
from crdipole.study.jobs.datasets import users_files


def if_damaged(wildcards):
    """A download's folder is named for its checksum, so a whole file is never fetched again."""
    path, expected = RESULTS / wildcards.download, plan.downloads[wildcards.download].sha256
    return NEWER if path.exists() and sha256_of(path) != expected else IGNORED


rule download:
    input:
        stamp=if_damaged,
    output:
        file="results/{download}",
    log:
        "logs/{download}.log",
    wildcard_constraints:
        download=any_of(plan.downloads),
    localrule: True
    conda:
        ENVIRONMENT
    params:
        # A mirror gives the same file. Snakemake does not track a function of `output`.
        url=lambda w, output: plan.downloads[w.download].url,
        sha256=lambda w: plan.downloads[w.download].sha256,
    script:
        "../scripts/download.py"


BINNED = {
    f"{part.analysed.name}/maps/{name}": (binning, part.downloaded)
    for dataset in plan.datasets.values()
    for part in dataset.observatories
    for name, binning in part.binnings.items()
}


rule bin_list:
    """One event list into maps of local directions."""
    input:
        files=lambda w: users(users_files(BINNED[w.maps][0].observed)),
        download=lambda w: in_results(filter(None, BINNED[w.maps][1:])),
        stamp=if_outdated("bin_list"),
    output:
        maps="results/datasets/{maps}.fits",
    log:
        "logs/bin_list/{maps}.log",
    wildcard_constraints:
        maps=any_of(BINNED),
    conda:
        ENVIRONMENT
    resources:
        # A row takes ten bytes or more, even when packed.
        **sized(lambda w, input: (1e5 * input.size_mb + BINNED[w.maps][0].cells, 1)),
    params:
        binning=lambda w: asdict(BINNED[w.maps][0]),
        files=lambda w: contents(users_files(BINNED[w.maps][0].observed)),
    script:
        "../scripts/bin_list.py"


def dataset_of(wildcards):
    return plan.datasets[wildcards.dataset]


def made_data(wildcards):
    """For each observatory, its download or its binned lists."""
    parts = plan.datasets[wildcards.dataset].observatories
    return {f"data_{part.analysed.name}": in_results(part.made_files()) for part in parts}


def size_of_analysis(wildcards, input):
    """Binned lists are added up one at a time."""
    parts = plan.datasets[wildcards.dataset].observatories
    cells = [binning.cells for part in parts for binning in part.binnings.values()]
    rows = 0 if all(part.binnings for part in parts) else 1e5 * input.size_mb
    return rows + len(parts) * max(cells, default=0), 1 + len(cells)


rule analyse:
    input:
        unpack(made_data),
        files=lambda w: users(users_files(*dataset_of(w).observed)),
        stamp=if_outdated("analyse"),
    output:
        result="results/datasets/{dataset}/result.json",
        text="results/datasets/{dataset}/result.txt",
        figure_data="results/datasets/{dataset}/views.json",
        relative_intensity="results/datasets/{dataset}/relative_intensity.fits",
        significance="results/datasets/{dataset}/significance.fits",
    log:
        "logs/analyse/{dataset}.log",
    conda:
        ENVIRONMENT
    resources:
        **sized(size_of_analysis),
    params:
        observed=lambda w: list(map(asdict, dataset_of(w).observed)),
        keywords=lambda w: dataset_of(w).keywords(),
        made=made_data,
        files=lambda w: contents(users_files(*dataset_of(w).observed)),
    script:
        "../scripts/analyse.py"


# Datasets differ in their tables and figures, so each has rules of its own.
for number, name in enumerate(plan.datasets, 1):

    rule:
        name:
            f"dataset_tables_{number}"
        input:
            result=f"results/datasets/{name}/result.json",
            stamp=if_outdated(f"dataset_tables_{number}"),
        output:
            **{
                kind: table(f"dataset_{name}_{kind}", "Datasets", f"{kind}_table", name=name)
                for kind in dataset_tables(plan, name)
            },
        log:
            f"logs/dataset_tables/{name}.log",
        localrule: True
        conda:
            ENVIRONMENT
        script:
            "../scripts/dataset_tables.py"

    rule:
        name:
            f"dataset_figures_{number}"
        input:
            figure_data=f"results/datasets/{name}/views.json",
            stamp=if_outdated(f"dataset_figures_{number}"),
        output:
            **{
                kind: figure(f"dataset_{name}_{kind}", "Datasets", kind, name=name)
                for kind in dataset_figures(plan, name)
            },
        log:
            f"logs/dataset_figures/{name}.log",
        localrule: True
        conda:
            ENVIRONMENT
        script:
            "../scripts/dataset_figures.py"
