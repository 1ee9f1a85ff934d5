"""The local maps of a dataset's event lists → their sum."""

from crdipole.counts import Counts
from crdipole.io.healpix_maps import write_counts
from crdipole.reading.dataset import read_dataset
from crdipole.study.jobs.script import job
from crdipole.study.settings import Observed

with job(Observed) as (observed, inputs, outputs):
    total, exposure, _ = read_dataset(inputs.all("maps"), observed.options, observed.site)
    assert isinstance(total, Counts)
    write_counts(outputs["total"], total, exposure)
