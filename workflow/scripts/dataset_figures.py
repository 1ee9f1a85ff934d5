"""The data of a dataset's figures → the figures."""

from bookkeeping.job import job
from crdipole.io.stored import read_json
from crdipole.plots.event_list import figure_of
from crdipole.plots.style import save

with job(snakemake) as (input, output, params):
    data = read_json(input.figure_data)
    for kind, files in output.items():
        save(figure_of(data, kind), files[0])
