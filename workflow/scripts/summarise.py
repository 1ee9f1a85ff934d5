"""A scenario's fits → fits.csv, its summary and its tables."""

from itertools import islice
from pathlib import Path

from crdipole.io.exposures import read_exposure
from crdipole.io.stored import read_json, write_json
from crdipole.io.tables import write_tables
from crdipole.study.ensembles.summary import summarise, write_csv
from crdipole.study.jobs.script import job
from crdipole.study.paper.tables import scenario_tables

with job() as (settings, inputs, outputs):
    paths, files, rows = iter(inputs), [], []
    for point in settings["points"]:
        exposures = [read_exposure(next(paths)) for _ in point["exposures"]]
        files.append({name: list(islice(paths, point["batches"])) for name in point["methods"]})
        rows += [summarise(point, name, own, exposures) for name, own in files[-1].items()]
    write_csv(outputs[0], settings["points"], files)
    write_json(outputs[1], {"rows": rows})
    tables = scenario_tables(read_json(outputs[1])["rows"])
    prefix = f"scenario_{Path(outputs[0]).parent.name}"
    write_tables(Path(outputs[2]).parent, {f"{prefix}_{k}": table for k, table in tables.items()})
