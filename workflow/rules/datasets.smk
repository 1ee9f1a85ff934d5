# Real data: fetched and binned if need be, analysed, tabulated and drawn.


# The file is current whenever it has the config's checksum, so it is fetched only once.
rule download:
    output:
        file="results/downloads/{digest}/{file}",
    log:
        "logs/download/{digest}/{file}.log",
    localrule: True
    params:
        job=job("download", download_of, sha256=lambda w: download_of(w).sha256),
    shell:
        COMMAND


rule bin_list:
    input:
        download=lambda w: binned(w).downloaded or [],
    output:
        maps="results/datasets/{dataset}/maps/{file}.fits",
    log:
        "logs/bin_list/{dataset}/{file}.log",
    resources:
        mem_mb=sized("mem_mb", size_of_binning),
        runtime=sized("runtime", size_of_binning),
    params:
        job=job("bin_list", binning_of, files=lambda w: users_files(binning_of(w).observed)),
    shell:
        COMMAND


rule analyse:
    input:
        unpack(made_for_analysis),
    output:
        result="results/datasets/{dataset}/result.json",
        text="results/datasets/{dataset}/result.txt",
        figure_data="results/datasets/{dataset}/views.json",
        relative_intensity="results/datasets/{dataset}/relative_intensity.fits",
        significance="results/datasets/{dataset}/significance.fits",
    log:
        "logs/analyse/{dataset}.log",
    resources:
        mem_mb=sized("mem_mb", size_of_analysis),
        runtime=sized("runtime", size_of_analysis),
    params:
        job=job(
            "analyse",
            analysis_of,
            methods=methods_of_analysis,
            files=lambda w: users_files(*analysis_of(w).observed),
        ),
    shell:
        COMMAND


# A rule for each kind, since a caption in Snakemake's own report cannot follow a wildcard.
for kind in table_names(periods=True, lmax=True):

    rule:
        name:
            f"{kind}_table"
        input:
            result="results/datasets/{dataset}/result.json",
        output:
            table=table(
                f"dataset_{{dataset}}_{kind}", "Datasets", f"{kind}_table", name="{dataset}"
            ),
        log:
            f"logs/dataset_table/{{dataset}}/{kind}.log",
        localrule: True
        params:
            job=job("dataset_table", lambda w, kind=kind: kind),
        shell:
            COMMAND


for kind in figure_names(energy_bins=True, periods=True, lmax=True):

    rule:
        name:
            f"{kind}_figure"
        input:
            figure_data="results/datasets/{dataset}/views.json",
        output:
            figure=figure(f"dataset_{{dataset}}_{kind}", "Datasets", kind, name="{dataset}"),
        log:
            f"logs/dataset_figure/{{dataset}}/{kind}.log",
        localrule: True
        params:
            job=job("dataset_figure", lambda w, kind=kind: kind),
        shell:
            COMMAND
