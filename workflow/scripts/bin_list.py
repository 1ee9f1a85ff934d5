"""One event list → its local maps."""

from crdipole.reading.binning import bin_lists
from crdipole.study.jobs.script import job
from crdipole.study.settings import Binning

with job(Binning) as (binning, inputs, outputs):
    observed = binning.observed
    bin_lists(
        observed.paths or inputs.all("download"),
        observed.options,
        observed.site,
        outputs["maps"],
        nside=binning.nside,
        sidereal_bins=binning.sidereal_bins,
        cut=observed.cut,
    )
