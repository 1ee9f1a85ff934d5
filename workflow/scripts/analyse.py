"""A dataset → its result for programs and for people, its sky maps, and its figures' data."""

from bookkeeping.job import job
from crdipole.analysis.choice import Variant
from crdipole.analysis.figure_data import figure_data, intensity_maps
from crdipole.analysis.samples import analyse
from crdipole.analysis.words.text import as_text
from crdipole.io.atomic import write_text
from crdipole.io.download import require_checksum
from crdipole.io.healpix_maps import write_sky_map
from crdipole.io.stored import from_json, write_json
from crdipole.reading.dataset import read_dataset
from crdipole.study.settings import SiteFiles

with job(snakemake) as (input, output, params):
    observed, keywords = from_json(list[SiteFiles], params.observed), dict(params.keywords)
    frame, smoothing = keywords.pop("frame"), keywords.pop("smoothing")
    methods = {name: Variant(*call) for name, call in keywords.pop("methods").items()}
    read = []
    for each in observed:
        paths = each.paths or input[f"data_{each.name}"]
        require_checksum(each.name, paths[0], each.sha256)
        read.append(read_dataset(paths, each.options, each.site))
    analysis = analyse(
        [dataset.data for dataset in read],
        [dataset.exposure for dataset in read],
        methods or None,
        cut=[each.cut for each in observed],
        energy_scale=[each.energy_scale for each in observed],
        **keywords,
    )
    result = analysis.to_dict()
    write_json(output.result, result)
    write_text(output.text, as_text(result, notices=True))
    write_json(output.figure_data, figure_data(analysis, frame, smoothing))
    for name, values in intensity_maps(analysis, frame, smoothing).items():
        write_sky_map(output[name], values, frame, name)
