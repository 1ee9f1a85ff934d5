"""The measured coverage and bias → their tables and their figure."""

from bookkeeping.job import job, write_tables
from crdipole.plots.calibration import coverage
from crdipole.plots.style import save
from crdipole.study.calibration.points import read_measured
from crdipole.study.calibration.tables import calibration_tables

with job(snakemake) as (input, output, params):
    points, biases = read_measured(input.measured)
    write_tables(output, calibration_tables(points, biases))
    save(coverage(points), output.figure[0])
