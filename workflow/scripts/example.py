"""Exposures → the fit along the axis of a scenario's first sky."""

from bookkeeping.job import job
from crdipole.io.exposures import load_exposure
from crdipole.io.stored import from_json
from crdipole.study.ensembles.example import example_of
from crdipole.study.ensembles.example_file import write_example
from crdipole.study.settings import MethodCall, Skies

with job(snakemake) as (input, output, params):
    sky, method = from_json(Skies, params.sky), from_json(MethodCall, params.method)
    exposures = [load_exposure(path) for path in input.exposures]
    write_example(output.example, example_of(sky, method, exposures))
