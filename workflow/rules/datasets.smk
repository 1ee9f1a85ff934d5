# Real event lists: fetched if need be, analysed, and drawn.

LISTS = [entry for dataset in plan.datasets.values() for entry in dataset["lists"]]
DOWNLOADS = {entry["path"]: entry for entry in LISTS if entry["url"]}


def figures_of_dataset(name):
    """A joint fit has none."""
    dataset = plan.datasets[name]
    return list_figures(bool(dataset["energy_bins"])) if len(dataset["lists"]) == 1 else []


def size_of_lists(wildcards):
    """A row takes ten bytes or more, even when packed. A download's size is not known yet."""
    paths = [Path(entry["path"]) for entry in plan.datasets[wildcards.dataset]["lists"]]
    return (sum(path.stat().st_size / 10 if path.exists() else 1e7 for path in paths),)


# Snakemake does not track a parameter made from the output, so a file is fetched only once.
rule download:
    output:
        "results/downloads/{digest}/{file}",
    log:
        "logs/download/{digest}/{file}.log",
    localrule: True
    params:
        job=lambda w, output: json.dumps(DOWNLOADS[output[0]]),
    shell:
        command("download")


# A list given by its path is no input: its checksum is among the settings, whatever its size.
rule analyse:
    input:
        lambda w: [entry["path"] for entry in plan.datasets[w.dataset]["lists"] if entry["url"]],
    output:
        "results/datasets/{dataset}/result.json",
        "results/datasets/{dataset}/result.txt",
        "results/datasets/{dataset}/views.json",
    log:
        "logs/analyse/{dataset}.log",
    resources:
        mem_mb=sized("mem_mb", size_of_lists),
        runtime=sized("runtime", size_of_lists),
    params:
        job=job(
            "analyse",
            lambda w: plan.datasets[w.dataset],
            methods=lambda w: [m["method"] for m in plan.datasets[w.dataset]["methods"].values()],
        ),
    shell:
        command("analyse")


# A rule for each kind, since a caption in Snakemake's own report cannot follow a wildcard.
for kind in list_figures(binned=True):

    rule:
        name:
            f"{kind}_figure"
        input:
            "results/datasets/{dataset}/views.json",
        output:
            figure("dataset_{dataset}_" + kind, "Datasets", kind, name="{dataset}"),
        log:
            "logs/dataset_figure/{dataset}/" + kind + ".log",
        resources:
            mem_mb=sized("mem_mb"),
            runtime=sized("runtime"),
        params:
            job=job("dataset_figure", lambda w, kind=kind: {"kind": kind}),
        shell:
            command("dataset_figure")
