# Snakemake applies this to every run.
logger: crdipole # a progress bar in place of each job's account, which the log file keeps
show-failed-logs: true
rerun-incomplete: true # resume after an interruption
# Without `code`, a touch of a script reruns nothing; and without `input`, nor does
# keep_skies: false. The results' receipts notice an edit of the source, and a change of an input.
rerun-triggers: [mtime, params, software-env]
max-checksum-file-size: 50MB # a touch of an event list up to this size reruns nothing
scheduler: greedy # the default solver takes longer than most of these jobs
scheduler-subsample: 200 # or each choice of a job would look at all that are waiting
