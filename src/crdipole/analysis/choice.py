"""Which methods an analysis runs, and which of their fits it recommends."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from crdipole.analysis.consistency import equatorial_part
from crdipole.checks.acceptance import near_pole
from crdipole.data.observation import Observation
from crdipole.errors import InputError
from crdipole.fitting.expectation import Expectation, FromDeclinations
from crdipole.fitting.result import Fit
from crdipole.fitting.shifts import with_orbit
from crdipole.methods import FitAndExpectations, find, fit_observed, isotropy_of

Sites = Sequence[Observation]

_LIKELIHOODS = ("likelihood", "likelihood_zenith", "likelihood_local")


@dataclass(frozen=True)
class Variant:
    """A method with options of its own, as in `methods={"narrow": Variant("sap", {"max_dec": 0})}`.

    Attributes:
        method: The method's name.
        options: Its keywords for `fit`. `quadrupole` here overrides that of the analysis.
    """

    method: str
    options: Mapping[str, Any] = field(default_factory=dict)


Methods = str | Sequence[str] | Mapping[str, Variant]


class Recommendation(NamedTuple):
    """The fit to quote, one line on why, and whether only its d_x and d_y are measurements."""

    name: str
    reason: str
    equatorial_only: bool


@dataclass(frozen=True)
class MethodRunner:
    """Runs the methods as the checks of one energy bin advise.

    Attributes:
        spectral_index: For the dipole of the Earth's orbit. None leaves that in.
        unsteady: For each observatory, whether its rate is to be left free.
    """

    spectral_index: float | None
    unsteady: tuple[bool, ...]

    def fit(self, variant: Variant, sites: Mapping[int, Observation]) -> FitAndExpectations:
        """The joint fit of some of the observatories, which are given by their places."""
        options, chosen = dict(variant.options), list(sites.values())
        if variant.method == "likelihood_local":
            options.setdefault("zenith_rings", True)
        elif variant.method == "likelihood_zenith":
            freed = [] if all(self.unsteady) else np.flatnonzero(self.unsteady).tolist()
            freed = options.get("free_rate", freed)
            options["free_rate"] = tuple(i for i, place in enumerate(sites) if place in freed)
        return fit_observed(chosen, variant.method, options, self.spectral_index)


def variants_of(methods: Methods | None, quadrupole: bool, sites: Sites) -> dict[str, Variant]:
    """The methods to run by name, each checked, and with `quadrupole` among its options."""
    if methods is None:
        methods = allowed_likelihoods(sites)
    if not isinstance(methods, Mapping):
        names = [methods] if isinstance(methods, str) else methods
        methods = {name: Variant(name) for name in names}
    if not methods or not all(isinstance(variant, Variant) for variant in methods.values()):
        raise InputError(
            "methods must be one name or more, or a mapping from names to crdipole.Variant. "
            "Leave it out for the likelihoods that the data allow."
        )
    variants = {}
    for name, variant in methods.items():
        options = {"quadrupole": quadrupole, **variant.options}
        if not options["quadrupole"]:
            del options["quadrupole"]
        find(variant.method, tuple(options), len(sites) > 1)
        variants[name] = Variant(variant.method, options)
    return variants


def allowed_likelihoods(sites: Sites) -> list[str]:
    """The likelihoods that these observatories allow together, from the strictest."""
    allowed = [_allowed(seen) for seen in sites]
    names = [name for name in _LIKELIHOODS if all(name in own for own in allowed)]
    # In likelihood_zenith each observatory uses what it has, if one at least can measure d_z.
    sees_z = any("likelihood" in _allowed(seen) and not near_pole(seen.exposure) for seen in sites)
    zenith = sees_z and any("likelihood_zenith" in own for own in allowed)
    found = [n for n in _LIKELIHOODS if (zenith if n == "likelihood_zenith" else n in names)]
    return found or ["likelihood_local"]  # which takes local maps beside anything else


def allows_free_rate(seen: Observation) -> bool:
    """Whether `likelihood_local` suits this observatory alone."""
    return "likelihood_local" in _allowed(seen)


def _allowed(seen: Observation) -> list[str]:
    # A map may hold a mask, which no acceptance in local angles and time can describe.
    is_masked = seen.exposure.map is not None and find("likelihood").suits(seen)
    return (
        ["likelihood"] if is_masked else [name for name in _LIKELIHOODS if find(name).suits(seen)]
    )


def recommend(
    fits: Mapping[str, Fit], sites: Sites, doubts: Sequence[str | None]
) -> Recommendation | None:
    """The fit that assumes no more than the data bear out; None if there is no fit.

    `doubts` has, for each observatory, the reason to leave its rate free, if there is one.
    """
    if not fits:
        return None
    wanted, reason = _best_likelihood(sites, doubts)

    def distance(name: str) -> tuple[bool, ...]:
        isotropy = isotropy_of(fits[name].method)
        return (
            isotropy != isotropy_of(wanted),
            fits[name].method != wanted,
            isotropy == "local",
            isotropy == "exposure",
            not fits[name].method.startswith("likelihood"),
        )

    name = min(fits, key=distance)
    method = fits[name].method
    if method != wanted:
        reason = f"{wanted} would suit these data better, but it was not run or has failed."
    polar = all(near_pole(seen.exposure) for seen in sites)
    if polar:
        reason = f"So near a pole, d_z cannot be told from the acceptance. {reason}"
    isotropy, is_blind = isotropy_of(method), "z" not in fits[name].names
    assumes = _ASSUMES["declination" if is_blind and isotropy != "local" else isotropy]
    return Recommendation(name, f"{reason} {assumes}", polar or is_blind)


def dipole_alone(variant: Variant) -> Variant:
    """The likelihood that has this method's expectation, for a dipole without a quadrupole."""
    if variant.method in _LIKELIHOODS:
        return Variant(
            variant.method, {k: v for k, v in variant.options.items() if k != "quadrupole"}
        )
    own = isotropy_of(variant.method)
    return Variant(next(name for name in _LIKELIHOODS if isotropy_of(name) == own))


def as_measured(fit: Fit, expected: Sequence[Expectation]) -> FitAndExpectations:
    """Near a pole d_z is no measurement, so the distribution in declination is the data's own."""
    if not all(near_pole(each.seen.exposure) for each in expected):
        return FitAndExpectations(fit, tuple(expected))
    blind = (each if each.is_blind else FromDeclinations(each.seen) for each in expected)
    return FitAndExpectations(equatorial_part(fit), tuple(blind))


def as_shown(fit: Fit, expected: Sequence[Expectation]) -> FitAndExpectations:
    """The same with the dipole of the Earth's orbit put back, as maps and spectra have it."""
    return as_measured(with_orbit(fit), expected)


def _best_likelihood(sites: Sites, doubts: Sequence[str | None]) -> tuple[str, str]:
    allowed = allowed_likelihoods(sites)
    if allowed == ["likelihood"]:
        return "likelihood", "These data do not show the array's acceptance by themselves."
    why = "".join(f"{doubt} " for doubt in doubts if doubt)
    steady = [seen for seen, doubt in zip(sites, doubts, strict=True) if not doubt]
    if "likelihood_local" in allowed and "likelihood_zenith" not in allowed_likelihoods(steady):
        return "likelihood_local", f"{why}The acceptance and the rate are taken from the data."
    return (
        "likelihood_zenith",
        f"{why}The acceptance in zenith is taken from the events themselves.",
    )


_ASSUMES = {
    "exposure": "This fit assumes the exposure: d_z rests on the efficiency at every zenith angle.",
    "zenith": "The fit still assumes an acceptance that is even in azimuth, and a rate that is "
    "steady in sidereal time, apart from any live time or weights.",
    "declination": "The fit gives no d_z, and still assumes the exposure's run in right ascension.",
    "local": "The fit gives no d_z, and still assumes that the shape of the acceptance does not "
    "change with sidereal time.",
}
