# Snakemake applies this to every run.
rerun-incomplete: true # resume after an interruption
show-failed-logs: true
# The records under results/ say which inputs matter; stored skies, for one, do not change a fit.
rerun-triggers: [mtime, params, code, software-env]
scheduler: greedy # the default solver takes longer than most of these jobs
scheduler-subsample: 200 # or each choice of a job would look at all that are waiting
max-checksum-file-size: 0 # the records hold them; Snakemake would read each input for each output
