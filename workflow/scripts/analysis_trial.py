"""Arrays with flaws, or skies with higher multipoles → how often the whole analysis is right."""

from bookkeeping.job import job
from crdipole.io.stored import write_json
from crdipole.study.calibration.claims import CASES, measure_claims
from crdipole.study.calibration.multipoles import measure_multipoles

with job(snakemake) as (input, output, params):
    group = snakemake.wildcards.group
    kind, measure = (
        ("cases", measure_claims) if group in CASES else ("multipoles", measure_multipoles)
    )
    write_json(output.measured, {kind: list(measure(group, params.seed, params.skies))})
