"""A dataset's settings → its result for programs and for people, and its figures' data."""

from crdipole.analysis.figure_data import views_of
from crdipole.analysis.samples import analyse
from crdipole.analysis.text import as_text
from crdipole.io.atomic import write_text
from crdipole.io.stored import write_json
from crdipole.study.jobs.script import job

with job() as (settings, _, outputs):
    analysis = analyse(settings)
    result = analysis.to_dict()
    write_json(outputs[0], result)
    write_text(outputs[1], as_text(result, notices=True))
    alone = len(analysis.lists) == 1
    views = views_of(analysis, settings["frame"], settings["smoothing"]) if alone else {}
    write_json(outputs[2], views)
