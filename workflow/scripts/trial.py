"""An exposure → each method's coverage, pulls and p-values at each true flux, or its bias."""

from bookkeeping.job import job
from crdipole.io.exposures import load_exposure
from crdipole.study.calibration.coverage import measure, measure_bias
from crdipole.study.calibration.performance import write_measured
from crdipole.study.config.calibration import Trial

with job(snakemake) as (input, output, params):
    trial, exposure = Trial(**params.trial), load_exposure(input.exposure[0])
    if snakemake.wildcards.trial.startswith("bias/"):
        write_measured(output.measured, biases=measure_bias(trial, exposure))
    else:
        write_measured(output.measured, measured=measure(trial, exposure))
