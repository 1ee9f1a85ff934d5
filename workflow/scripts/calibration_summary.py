"""The measured coverage and bias → their tables and their figure."""

from bookkeeping.job import job, write_tables
from crdipole.plots.calibration import coverage
from crdipole.plots.style import save
from crdipole.study.calibration.performance import read_measured
from crdipole.study.calibration.tables import calibration_tables

with job(snakemake) as (input, output, params):
    measured, biases = read_measured(input.measured)
    write_tables(output, calibration_tables(measured, biases))
    save(coverage(measured), output.figure[0])
