"""A dataset's result → one of its tables."""

from crdipole.analysis.tables import result_tables
from crdipole.io.stored import read_json
from crdipole.study.jobs.script import job
from crdipole.study.jobs.tables import write_outputs

with job(str) as (kind, inputs, outputs):
    write_outputs(outputs, {"table": result_tables(read_json(inputs["result"]))[kind]})
