# The study of Mollerach and Roulet (2005). Its settings are in config.yaml.

from pathlib import Path

from snakemake.utils import min_version

min_version("9.27")

ROOT = Path(str(workflow.current_basedir))

# A module merges the defaults itself, and a cluster job takes the config of its run's start.
if workflow.modifier.is_main_snakefile() and workflow.is_main_process:

    configfile: ROOT / "config.yaml"


include: "workflow/rules/common.smk"


rule all:
    input:
        "results/report.html",
        [f"results/tables/{name}.csv" for name in made(plan, "tables", "scenarios")],
        [f"results/exposure/{name}.csv" for name in made(plan, "exposure", "curves")],
        DATASET_TABLES,
    localrule: True


include: "workflow/rules/exposure.smk"
include: "workflow/rules/simulate.smk"
include: "workflow/rules/reconstruct.smk"
include: "workflow/rules/aggregate.smk"
include: "workflow/rules/figures.smk"
include: "workflow/rules/datasets.smk"
include: "workflow/rules/report.smk"
include: "workflow/rules/calibration.smk"


rule calibration:
    input:
        rules.calibration_tables.output,
        rules.calibration_figure.output,
    localrule: True


rule remove_obsolete:
    log:
        "logs/remove_obsolete.log",
    localrule: True
    params:
        job=job("remove_obsolete", lambda w: Removal(str(RESULTS), tuple(run.outputs.obsolete()))),
    shell:
        COMMAND
