"""A dataset → its result for programs and for people, its sky maps, and its figures' data."""

from crdipole.analysis.choice import Variant
from crdipole.analysis.figure_data import figure_data, intensity_maps
from crdipole.analysis.samples import analyse
from crdipole.analysis.text import as_text
from crdipole.io.atomic import write_text
from crdipole.io.healpix_maps import write_sky_map
from crdipole.io.stored import write_json
from crdipole.reading.dataset import read_dataset
from crdipole.study.jobs.script import job
from crdipole.study.settings import AnalysisSettings

with job(AnalysisSettings) as (settings, inputs, outputs):
    read = [
        read_dataset(each.paths or inputs.all(f"data_{each.name}"), each.options, each.site)
        for each in settings.observed
    ]
    analysis = analyse(
        [dataset.data for dataset in read],
        [dataset.exposure for dataset in read],
        {call.name: Variant(call.method, call.options) for call in settings.methods or ()} or None,
        quadrupole=settings.quadrupole,
        energy_bins=settings.energy_bins,
        periods=settings.periods,
        lmax=settings.lmax,
        cut=[each.cut for each in settings.observed],
    )
    result = analysis.to_dict()
    write_json(outputs["result"], result)
    write_text(outputs["text"], as_text(result, notices=True))
    write_json(outputs["figure_data"], figure_data(analysis, settings.frame, settings.smoothing))
    for name, values in intensity_maps(analysis, settings.frame, settings.smoothing).items():
        write_sky_map(outputs[name], values, settings.frame, name)
