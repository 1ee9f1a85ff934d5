# snakemake --profile profiles/slurm \
#     --default-resources "slurm_account='NAME'" "slurm_partition='NAME'"
# Each rule sets its own memory and run time, and doubles them on a retry.
executor: slurm
jobs: 200
local-cores: 1 # figures, tables and other light jobs run where Snakemake does
retries: 2
latency-wait: 60 # for a shared file system to show a job's output
set-scatter:
  job_seconds: 300 # where the config sets no batch_size, a batch is work for about this long
