"""The settings of the calibration's jobs."""

from dataclasses import dataclass

from crdipole.detector.efficiency import Efficiency
from crdipole.sky.flux import Flux
from crdipole.study.settings import MethodCall, Skies


@dataclass(frozen=True, kw_only=True)
class Trial:
    """One method, at one site, with one number of events.

    Attributes:
        grid: The name of the grid that it belongs to.
        site: The site's name. The skies depend on it, on `seed`, on `events` and on the flux.
        call: The method.
        skies: The size of each ensemble with a dipole.
        isotropic_skies: The size of the ensemble without one.
        standard_errors: True amplitudes, in Cramér–Rao errors along the dipole.
        amplitudes: More of them, as fractions.
        declinations: The directions that each amplitude is tried in, in degrees.
        efficiency: A true efficiency that the fit is not told of.
        rate_swing: The relative amplitude of a sidereal modulation that it is not told of either.
        nside: If given, the skies are counts in a HEALPix map.
        sidereal_bins: If given too, they are this many local maps.
    """

    grid: str
    seed: int
    site: str
    events: int
    call: MethodCall
    skies: int
    isotropic_skies: int = 0
    standard_errors: tuple[float, ...] = ()
    amplitudes: tuple[float, ...] = ()
    declinations: tuple[float, ...] = ()
    efficiency: Efficiency | None = None
    rate_swing: float = 0
    nside: int | None = None
    sidereal_bins: int | None = None

    @property
    def total_skies(self) -> int:
        """At most this many are simulated."""
        dipoles = len(self.declinations) * len(self.standard_errors + self.amplitudes)
        return self.isotropic_skies + max(1, dipoles) * self.skies

    @property
    def one_sky(self) -> Skies:
        """A sky of the size that all of them have."""
        return self.skies_of(Flux(), 1)

    def skies_of(self, flux: Flux, count: int) -> Skies:
        """Each point has skies of its own, which are the same for every method."""
        return Skies(
            seed=self.seed,
            name=f"{self.site} {self.events} {flux.vector.round(4).tolist()}",
            events=(self.events,),
            flux=flux.parameters,
            count=count,
            efficiencies=(self.efficiency,),
            nside=self.nside,
            sidereal_bins=self.sidereal_bins,
        )


@dataclass(frozen=True)
class AnalysisTrial:
    """The whole analysis of `skies` data sets, for each case in one group of `claims.CASES`."""

    group: str
    seed: int
    skies: int
