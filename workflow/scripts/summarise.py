"""A scenario's fits → fits.csv, its summary and its tables."""

from itertools import groupby
from pathlib import Path

from bookkeeping.job import job, write_tables
from crdipole.io.exposures import load_exposure
from crdipole.io.stored import from_json
from crdipole.study.ensembles.summary import summarise, write_csv
from crdipole.study.ensembles.summary_file import write_summaries
from crdipole.study.ensembles.tables import scenario_tables
from crdipole.study.settings import Ensemble

with job(snakemake) as (input, output, params):
    exposures = {Path(path).stem: load_exposure(path) for path in input.exposures}
    folders = (list(paths) for _, paths in groupby(input.fits, lambda path: Path(path).parent))
    ensembles = from_json(list[Ensemble], params.ensembles)
    batches = [{call.name: next(folders) for call in each.methods} for each in ensembles]
    rows = [
        summarise(each, call, own[call.name], [exposures[site] for site in each.sites])
        for each, own in zip(ensembles, batches, strict=True)
        for call in each.methods
    ]
    write_csv(output.fits, ensembles, batches)
    write_summaries(output.statistics, rows)
    write_tables(output, scenario_tables(rows))
