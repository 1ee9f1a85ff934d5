"""What an analysis holds."""

import math
from copy import deepcopy
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from crdipole.analysis.choice import (
    MethodRunner,
    Recommendation,
    Variant,
    as_measured,
    dipole_alone,
)
from crdipole.analysis.consistency import (
    Dipole,
    chi2_dict,
    dipole_of,
    dipole_p_value,
    disjoint,
    equatorial_part,
    equatorial_significance,
    one_dipole_chi2,
    penalised,
)
from crdipole.analysis.energy_law import EnergyLaw
from crdipole.analysis.harmonics import Harmonic
from crdipole.analysis.observatory import Observatory
from crdipole.analysis.sky_maps.higher_multipoles import (
    MEASURED_L,
    HigherMultipoles,
    sees_as_from_a_pole,
)
from crdipole.analysis.sky_maps.power_spectrum import PowerSpectrum
from crdipole.analysis.stability import Stability
from crdipole.analysis.systematics import Systematics, shifts_per_tilt
from crdipole.analysis.towards import DirectionTest
from crdipole.analysis.words.notebook import as_html
from crdipole.analysis.words.tables import result_tables
from crdipole.analysis.words.text import as_text
from crdipole.checks.acceptance import Check, Checks, near_pole
from crdipole.data.counts import Data
from crdipole.data.observation import Observation
from crdipole.detector.exposure import Exposure
from crdipole.errors import FitError
from crdipole.fitting.estimate import Goodness
from crdipole.fitting.expectation import Expectation
from crdipole.fitting.probability import RARE
from crdipole.fitting.result import Fit
from crdipole.io.stored import FORMAT
from crdipole.methods import FEWEST_EVENTS, FitAndExpectations
from crdipole.sky.coordinates import Array

if TYPE_CHECKING:
    import pandas as pd


HARMONICS = ("rayleigh", "second_harmonic", "solar", "antisidereal")


@dataclass
class SiteSample:
    """One observatory's part of an energy bin, with its harmonics and checks.

    In a joint analysis, `fit` is the recommended fit of this part alone.
    """

    name: str
    seen: Observation
    harmonics: dict[str, Harmonic] = field(default_factory=dict)
    checks: Checks = field(default_factory=Checks)
    fit: Fit | None = None
    warnings: list[str] = field(default_factory=list)

    @property
    def data(self) -> Data:
        """Its events or counts."""
        return self.seen.data

    @property
    def exposure(self) -> Exposure:
        """What the observatory sees."""
        return self.seen.exposure

    def check_keys(self) -> dict[str, Any]:
        """The harmonics and checks, as the JSON has them."""

        def keys(check: Check | None, *axes: str) -> dict[str, Any] | None:
            if check is None:
                return None
            shifts = {f"{axis}_shift": float(check.shift["xyz".index(axis)]) for axis in axes}
            return {"chi2": check.chi2, "dof": check.dof, "p_value": check.p_value, **shifts}

        return {
            **dict.fromkeys(HARMONICS),
            **{name: harmonic.to_dict() for name, harmonic in self.harmonics.items()},
            "zenith_check": keys(self.checks.zenith, "z"),
            "sidereal_rate_check": keys(self.checks.sidereal_rate, "x", "y"),
            "azimuth_check": keys(self.checks.azimuth),
        }

    def to_dict(self) -> dict[str, Any]:
        """An entry of a joint sample's `sites`."""
        return {
            "file": self.name,
            "events": self.seen.event_count,
            "median_energy": _median_energy([self]),
            "near_pole": near_pole(self.exposure),
            **self.check_keys(),
            "method": self.fit and self.fit.method,
            "fit": self.fit and self.fit.to_dict(),
            "warnings": self.warnings,
        }


def _median_energy(sites: list[SiteSample]) -> float | None:
    lists = [getattr(site.data, "energy", None) for site in sites]
    known = [energies for energies in lists if energies is not None]
    whole = len(known) == len(lists) and any(map(len, known))
    return float(np.median(np.concatenate(known))) if whole else None


@dataclass
class Sample:
    """The data of one energy bin, and what was found in them.

    `fits` are by method. `cross_check` is the fit with the rate left free, if the data allow one.
    `towards` and `systematics` are about the dipole that the opening quotes.
    """

    energy: tuple[float, float] | None
    sites: list[SiteSample]
    fits: dict[str, Fit] = field(default_factory=dict)
    failures: dict[str, str] = field(default_factory=dict)
    recommendation: Recommendation | None = None
    cross_check: Fit | None = None
    site_agreement: Goodness | None = None
    stability: Stability | None = None
    power_spectrum: PowerSpectrum | None = None
    towards: list[DirectionTest] | None = None
    systematics: Systematics | None = None
    warnings: list[str] = field(default_factory=list)
    expected: dict[str, tuple[Expectation, ...]] = field(default_factory=dict)  # of each fit
    runner: MethodRunner = field(init=False, repr=False)
    variant: Variant = field(init=False, repr=False)  # the recommended method

    @property
    def events(self) -> int:
        """The number of events, at all the observatories."""
        return sum(site.seen.event_count for site in self.sites)

    @property
    def fitted_sites(self) -> list[SiteSample]:
        """The observatories that have enough events for a fit; all of them, if none has."""
        return [site for site in self.sites if site.seen.event_count >= FEWEST_EVENTS] or self.sites

    @property
    def recommended(self) -> str | None:
        """The name of the fit to quote."""
        return self.recommendation.name if self.recommendation else None

    @property
    def on_ground(self) -> bool:
        """Whether an array on the ground takes part, whose flaws may imitate d_z."""
        return any(site.exposure.is_on_ground for site in self.fitted_sites)

    def quoted(self, fit: Fit) -> float:
        """The p-value on which a claim would rest, for a fit by the recommended method."""
        return dipole_p_value(fit, self.on_ground)

    @property
    def quoted_p_value(self) -> float | None:
        """That of the opening, before any penalty: of d_⊥ on the ground, or else of the dipole."""
        return self.quoted(self.fits[self.recommended]) if self.recommended else None

    @property
    def cross_check_p_value(self) -> float | None:
        """That of d_⊥ with the rate left free, if the data allow it."""
        return self.cross_check.equatorial_p_value if self.cross_check else None

    @cached_property
    def pure_dipole(self) -> FitAndExpectations:
        """A likelihood's fit of a dipole alone, with the recommended fit's expectation."""
        name, alone = self.recommended or "", dipole_alone(self.variant)
        if alone == self.variant:
            return FitAndExpectations(self.fits[name], self.expected[name])
        return self.runner.fit(alone, dict(enumerate(site.seen for site in self.fitted_sites)))

    def higher_multipoles(self, lmax: int = MEASURED_L) -> HigherMultipoles:
        """What the sums of Y_lm up to `lmax` tell of the multipoles above the dipole."""
        fit, expected = as_measured(*self.pure_dipole)
        return HigherMultipoles(expected, fit, self.runner.spectral_index, lmax)

    @cached_property
    def _whole_sky(self) -> tuple[Fit, list[float]] | None:
        """The whole sky's dipole, and the p-values of two tests for power beyond it."""
        if self.recommended is None:
            return None
        try:
            higher, goodness = self.higher_multipoles(), self.pure_dipole.fit.goodness
        except FitError:
            return None
        return higher.whole_sky_dipole, [higher.p_value, goodness.p_value if goodness else 1]

    @property
    def whole_sky_dipole(self) -> Fit | None:
        """The dipole with the higher multipoles averaged out, whose errors hold on a real sky."""
        return self._whole_sky[0] if self._whole_sky else None

    @property
    def quotes_whole_sky(self) -> bool:
        """Whether any test shows power beyond the dipole, so that the pure fit is not quoted."""
        beyond = self.power_spectrum.p_value_beyond_dipole if self.power_spectrum else None
        p_values = [*self._whole_sky[1], beyond] if self._whole_sky else []
        return any(p_value is not None and p_value < RARE for p_value in p_values)

    @property
    def claim_p_value(self) -> float | None:
        """That on which the opening's claim of a dipole rests, before any penalty."""
        whole = self.whole_sky_dipole if self.quotes_whole_sky else None
        return self.quoted(whole) if whole else self.quoted_p_value

    @property
    def quoted_dipole(self) -> Dipole:
        """The dipole that the opening quotes, for a sample that has a fit."""
        assert self.recommendation
        whole = self.whole_sky_dipole if self.quotes_whole_sky else None
        fit = whole or self.fits[self.recommendation.name]
        return dipole_of(fit, self.recommendation.equatorial_only)

    @cached_property
    def z_shift_per_tilt(self) -> float | None:
        """The change of the recommended d_z if the arrays were tilted by 1° to the South."""
        chosen = self.recommendation
        if chosen is None or chosen.equatorial_only or not self.on_ground:
            return None
        on_ground = [e for e in self.expected[chosen.name] if e.seen.exposure.is_on_ground]
        shifts = shifts_per_tilt(self.fits[chosen.name], self.expected[chosen.name], on_ground)
        return None if shifts is None else float(shifts[0, 2])

    @property
    def orbital_dipole(self) -> Array | None:
        """The dipole of the Earth's orbit that was taken off the recommended fit, in J2000."""
        return self.fits[self.recommended].orbital_dipole if self.recommended else None

    @property
    def median_energy(self) -> float | None:
        """In the unit of the events' energies; None if some have none."""
        return _median_energy(self.sites)

    def _opening(self, fit: Fit) -> dict[str, Any]:
        """The further numbers that the opening quotes."""
        tilt, free = None, self.cross_check
        if shift := self.z_shift_per_tilt:
            # The rate is linear in the tangent of the tilt, and in b rather than in d.
            z = fit.linear.b[2] if fit.linear else fit.dipole[2]
            tilt = math.degrees(math.atan(math.radians(z / shift)))
        return {
            "on_ground": self.on_ground,
            "from_a_pole": all(sees_as_from_a_pole(site.exposure) for site in self.fitted_sites),
            "quotes_whole_sky": self.quotes_whole_sky,
            "claim_p_value": self.claim_p_value,
            "z_p_value": fit.z_p_value,
            "z_as_tilt": tilt,
            "is_cross_check": free is fit,
            "cross_check_events": free and free.events,
            "cross_check_significance": free and equatorial_significance(free),
        }

    def to_dict(self, methods: list[str]) -> dict[str, Any]:
        """An entry of `samples`. An open end of an energy bin is None."""
        joint, chosen = len(self.sites) > 1, self.recommendation
        checks, flat = self.sites[0].check_keys(), None
        if chosen and chosen.equatorial_only and "z" in self.fits[chosen.name].names:
            flat = equatorial_part(self.fits[chosen.name])
        return {
            "events": self.events,
            "energy": self.energy and [e if math.isfinite(e) else None for e in self.energy],
            "median_energy": self.median_energy,
            "recommended": self.recommended,
            "recommendation": chosen and chosen.reason,
            "near_pole": all(near_pole(site.exposure) for site in self.fitted_sites),
            "equatorial_only": chosen and chosen.equatorial_only,
            "dipole_p_value": chosen
            and dipole_p_value(self.fits[chosen.name], chosen.equatorial_only),
            "quoted_p_value": self.quoted_p_value,
            "cross_check_p_value": self.cross_check_p_value,
            "z_shift_per_tilt": self.z_shift_per_tilt,
            "orbital_dipole": None if (orbit := self.orbital_dipole) is None else orbit.tolist(),
            "opening": chosen and self._opening(self.fits[chosen.name]),
            **(dict.fromkeys(checks) if joint else checks),
            "fits": {m: self.fits[m].to_dict() if m in self.fits else None for m in methods},
            "equatorial_fit": flat and flat.to_dict(),
            "whole_sky_dipole": self.whole_sky_dipole and self.whole_sky_dipole.to_dict(),
            "towards": self.towards and [test._asdict() for test in self.towards],
            "systematics": self.systematics and self.systematics.to_dict(),
            "sites": [site.to_dict() for site in self.sites] if joint else None,
            "site_agreement": self.site_agreement and chi2_dict(self.site_agreement),
            "stability": self.stability and self.stability.to_dict(),
            "power_spectrum": self.power_spectrum and self.power_spectrum.to_dict(),
            "failures": self.failures,
            "warnings": self.warnings,
        }


@dataclass(frozen=True, repr=False)
class Analysis:
    """The fits and checks of each energy bin. Printing it gives the text of `crdipole fit`.

    Attributes:
        observatories: For each one, the data that were used and their exposure.
        methods: The methods that were run, by the names of their fits.
        samples: One for each energy bin. A sample's `fits` maps a name to a `Fit`, and its
            `recommended` is the name of the one to quote. Its `whole_sky_dipole` is a `Fit` that
            allows for higher multipoles. It has `towards` and `systematics` if they were asked for.
        periods: The number of periods that was asked for, or None.
        lmax: The highest multipole that was asked for, or None.
        energy_law: The amplitude as a power of the energy, if it was asked for.
        towards: The names of the predicted directions.
        systematic: The stated size of each flaw of the array.
    """

    observatories: list[Observatory]
    methods: dict[str, Variant]
    samples: list[Sample]
    periods: int | None = None
    lmax: int | None = None
    energy_law: EnergyLaw | None = None
    towards: tuple[str, ...] = ()
    systematic: dict[str, float] = field(default_factory=dict)

    def to_dict(self) -> dict[str, Any]:
        """Everything, as plain values.

        Returns:
            What `crdipole fit --json` prints. None stands for what cannot be given.
        """
        return deepcopy(self._plain)

    @cached_property
    def _plain(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "settings": {
                "periods": self.periods,
                "lmax": self.lmax,
                "energy_law": self.energy_law and self.energy_law.pivot,
                "towards": list(self.towards),
                "systematic": self.systematic,
            },
            "lists": [observatory.to_dict() for observatory in self.observatories],
            "samples": [sample.to_dict(list(self.methods)) for sample in self.samples],
            "energy_dependence": self._energy_dependence(),
            "energy_law": self.energy_law and self.energy_law.to_dict(),
        }

    def to_frame(self) -> "pd.DataFrame":
        """The numbers that a paper quotes.

        Returns:
            One row for each energy bin and method, with the columns of results.csv. Amplitudes
            are fractions, and angles are degrees.
        """
        import pandas as pd

        table = result_tables(self.to_dict())["results"]
        return pd.DataFrame(table.rows, columns=[column.key for column in table.columns])

    def _energy_dependence(self) -> dict[str, Any] | None:
        """The most significant bin with its penalty, and the χ² of the bins against one dipole."""
        p_values, quoted, dipoles = {}, {}, {}
        for number, sample in enumerate(self.samples):
            if chosen := sample.recommendation:
                fit = sample.fits[chosen.name]
                p_values[number] = dipole_p_value(fit, chosen.equatorial_only)
                quoted[number] = sample.quoted(fit)
                dipoles[number] = dipole_of(fit, chosen.equatorial_only)
        if self.samples[0].energy is None or not p_values:
            return None
        best = min(p_values, key=p_values.__getitem__)
        apart = disjoint(
            {n: s.energy for n, s in enumerate(self.samples) if n in dipoles and s.energy}
        )
        return {
            "best_sample": best,
            "best_p_value": p_values[best],
            "quoted_sample": min(quoted, key=quoted.__getitem__),
            "trials": len(p_values),
            "penalised_p_value": penalised(p_values[best], len(p_values)),
            "compared_samples": apart,
            **chi2_dict(one_dipole_chi2([dipoles[number] for number in apart])),
        }

    def __repr__(self) -> str:
        return as_text(self.to_dict(), notices=True).rstrip()

    def _repr_html_(self) -> str:
        return as_html(self.to_dict())
