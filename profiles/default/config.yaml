# Snakemake applies this to every run.
rerun-incomplete: true # resume after an interruption
show-failed-logs: true
scheduler: greedy # the default solver takes longer than most of these jobs
