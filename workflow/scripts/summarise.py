"""A scenario's fits → fits.csv, its summary and its tables."""

from itertools import islice

from crdipole.io.exposures import read_exposure
from crdipole.study.ensembles.summary import summarise, write_csv
from crdipole.study.ensembles.summary_file import write_summaries
from crdipole.study.ensembles.tables import scenario_tables
from crdipole.study.jobs.script import job
from crdipole.study.jobs.tables import write_outputs
from crdipole.study.settings import Gathering

with job(Gathering) as (scenario, inputs, outputs):
    exposures = {path.stem: read_exposure(path) for path in inputs.all("exposures")}
    paths, files, rows = iter(inputs.all("fits")), [], []
    for ensemble, batches in zip(scenario.ensembles, scenario.batches, strict=True):
        files.append({call.name: list(islice(paths, batches)) for call in ensemble.methods})
        sites = [exposures[name] for name in ensemble.sites]
        rows += [
            summarise(ensemble, call, files[-1][call.name], sites) for call in ensemble.methods
        ]
    write_csv(outputs["fits"], scenario.ensembles, files)
    write_summaries(outputs["statistics"], rows)
    write_outputs(outputs, scenario_tables(rows))
