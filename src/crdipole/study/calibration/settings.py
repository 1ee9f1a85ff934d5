"""The settings of a job of the calibration. Such a job is long enough to wait for pydantic."""

from pydantic import BaseModel

from crdipole.sky.flux import Flux
from crdipole.study.config.calibration import Grid
from crdipole.study.settings import Skies

_ISOTROPIC = Flux()


class Trial(BaseModel, frozen=True, defer_build=True):
    """The grid of this `name`, narrowed to one of its sites and one of its numbers of events.

    `skies` is the size of each ensemble with a dipole, and `isotropic_skies` of the one without.
    """

    name: str
    grid: Grid
    seed: int
    skies: int
    isotropic_skies: int = 0

    @property
    def site(self) -> str:
        """Its name."""
        return self.grid.sites[0]

    @property
    def events(self) -> int:
        """Those of one sky."""
        return self.grid.events[0]

    @property
    def dipoles(self) -> list[tuple[float, float, float]]:
        """Each true amplitude, in standard errors or else as a fraction, and its declination."""
        sizes = [(n, 0.0) for n in self.grid.standard_errors or ()]
        sizes += [(0, a) for a in self.grid.amplitudes or ()]
        return [(*size, dec) for dec in self.grid.declinations or () for size in sizes]

    @property
    def total_fits(self) -> int:
        """At most this many are made."""
        skies = self.isotropic_skies + max(1, len(self.dipoles)) * self.skies
        return skies * len(self.grid.methods)

    def skies_of(self, flux: Flux = _ISOTROPIC, count: int = 1) -> Skies:
        """Each flux has skies of its own, which are the same for every method."""
        return Skies(
            seed=self.seed,
            name=f"{self.site} {self.events} {flux.vector.round(4).tolist()}",
            events=(self.events,),
            flux=flux.parameters,
            count=count,
            efficiencies=(self.grid.true_efficiency,),
            nside=self.grid.nside,
            sidereal_bins=self.grid.sidereal_bins,
        )
