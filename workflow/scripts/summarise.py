"""A scenario's fits → fits.csv, its summary and its tables."""

from itertools import islice
from pathlib import Path

from crdipole.io.exposures import read_exposure
from crdipole.io.tables import write_tables
from crdipole.study.ensembles.summary import summarise, write_csv
from crdipole.study.ensembles.summary_file import write_summaries
from crdipole.study.ensembles.tables import scenario_tables
from crdipole.study.jobs.script import job
from crdipole.study.settings import Ensemble, MethodCall, Skies

with job() as (settings, inputs, outputs):
    paths, files, rows, ensembles = iter(inputs), [], [], []
    for point in settings["points"]:
        exposures = [read_exposure(next(paths)) for _ in point["exposures"]]
        files.append({name: list(islice(paths, point["batches"])) for name in point["methods"]})
        skies = Skies(name=point["draw"].pop("scenario"), count=point["skies"], **point["draw"])
        calls = tuple(MethodCall(name, **entry) for name, entry in point["methods"].items())
        known = {"varied": point["varied"], "towards": point["towards"]}
        ensembles.append(Ensemble(sites=point["exposures"], skies=skies, methods=calls, **known))
        rows += [summarise(ensembles[-1], call, files[-1][call.name], exposures) for call in calls]
    write_csv(outputs[0], ensembles, files)
    write_summaries(outputs[1], rows)
    tables = scenario_tables(rows)
    prefix = f"scenario_{Path(outputs[0]).parent.name}"
    write_tables(Path(outputs[2]).parent, {f"{prefix}_{k}": table for k, table in tables.items()})
