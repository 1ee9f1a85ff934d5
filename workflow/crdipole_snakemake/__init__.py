"""All that the workflow does with Snakemake's own objects. The rules use only `run.Run`."""
