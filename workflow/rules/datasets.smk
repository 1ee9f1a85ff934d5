"""Real event lists: fetched if need be, analysed, and drawn."""

LISTS = [entry for dataset in plan.datasets.values() for entry in dataset["lists"]]
URLS = {entry["path"]: entry["url"] for entry in LISTS if entry["url"]}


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
    localrule: True
    output:
        "results/downloads/{sha256}/{file}",
    log:
        "logs/download/{sha256}/{file}.log",
    params:
        job=lambda w, output: json.dumps({"url": URLS[output[0]], "sha256": w.sha256}),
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


rule dataset_figure:
    input:
        "results/datasets/{dataset}/views.json",
    output:
        figure("dataset_{dataset}_{kind}", "Datasets", "{kind}", name="{dataset}"),
    log:
        "logs/dataset_figure/{dataset}/{kind}.log",
    wildcard_constraints:
        kind="|".join(list_figures(binned=True)),
    resources:
        mem_mb=sized("mem_mb"),
        runtime=sized("runtime"),
    params:
        job=job("dataset_figure", lambda w: {"kind": w.kind}),
    shell:
        command("dataset_figure")
