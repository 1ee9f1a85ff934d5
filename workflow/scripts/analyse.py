"""A dataset → its result for programs and for people, and the data of its figures."""

from dataclasses import asdict

from crdipole.analysis.figure_data import views_of
from crdipole.analysis.samples import analyse
from crdipole.analysis.text import as_text
from crdipole.io.atomic import write_text
from crdipole.io.stored import write_json
from crdipole.study.jobs.script import job
from crdipole.study.settings import AnalysisSettings, MethodCall

with job(AnalysisSettings) as (settings, inputs, outputs):
    lists = [
        asdict(o.options)
        | {"path": o.paths[0] if o.paths else str(inputs[f"data_{o.name}"]), "cut": o.cut}
        | {"site": asdict(o.site) | {"table": o.site.exposure}}
        for o in settings.observed
    ]
    default = MethodCall("likelihood", "likelihood", {"quadrupole": settings.quadrupole})
    methods = {call.name: vars(call) for call in settings.methods or [default]}
    analysis = analyse({"lists": lists, "methods": methods, "energy_bins": settings.energy_bins})
    result = analysis.to_dict()
    write_json(outputs["result"], result)
    write_text(outputs["text"], as_text(result, notices=True))
    views = views_of(analysis, settings.frame, settings.smoothing) if len(lists) == 1 else {}
    write_json(outputs["figure_data"], views)
