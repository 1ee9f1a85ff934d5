# The study of Mollerach and Roulet (2005). Its settings are in config.yaml.

from pathlib import Path

from snakemake.utils import min_version

min_version("9.27")

ROOT = Path(workflow.basedir)


configfile: ROOT / "config.yaml"


include: "workflow/rules/common.smk"


rule all:
    default_target: True
    input:
        "results/report.html",
        "results/tables/scenarios.csv",
        "results/exposure/curves.csv",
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
