"""Arrays with flaws → how often the whole analysis claims a dipole, and whether it is right."""

from bookkeeping.job import job
from crdipole.io.stored import from_json, write_json
from crdipole.study.calibration.claims import measure_claims
from crdipole.study.calibration.settings import AnalysisTrial

with job(snakemake) as (input, output, params):
    rows = list(measure_claims(from_json(AnalysisTrial, params.trial)))
    write_json(output.measured, {"cases": rows})
