"""Which methods an analysis runs, and which of their fits it recommends."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from crdipole.analysis.consistency import equatorial_part
from crdipole.checks.acceptance import Checks, has_zenith_angles, near_pole
from crdipole.data.counts import Counts, Data
from crdipole.data.events import Events
from crdipole.data.points import has_local_angles
from crdipole.detector.exposure import Exposure
from crdipole.errors import InputError
from crdipole.fitting.probability import RARE
from crdipole.fitting.result import Fit
from crdipole.methods import find, fit, isotropy_of

Sites = Sequence[tuple[Data, Exposure]]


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


def fit_variant(variant: Variant, sites: Sites) -> Fit:
    """The fit of these observatories together."""
    data, exposures = zip(*sites, strict=True)
    return fit(data, exposures, variant.method, **variant.options)


def allowed_likelihoods(sites: Sites) -> list[str]:
    """The likelihoods that every observatory's data allow, from the strictest."""
    allowed = [_allowed(data, exposure) for data, exposure in sites]
    names = [name for name in allowed[0] if all(name in others for others in allowed)]
    if all(near_pole(exposure) for _, exposure in sites):
        names = [name for name in names if name != "likelihood_zenith"]
    return names or ["likelihood"]


def _allowed(data: Data, exposure: Exposure) -> list[str]:
    if isinstance(data, Counts):
        return ["likelihood_local" if data.is_local else "likelihood"]
    # A map may hold a mask, which no acceptance in local angles and time can describe.
    if not (exposure.is_geometric or exposure.table) or not has_zenith_angles(data, exposure):
        return ["likelihood"]
    local = ["likelihood_local"] if has_local_angles(data, exposure) else []
    return ["likelihood", "likelihood_zenith", *local]


def recommend(
    fits: Mapping[str, Fit], sites: Sites, checks: Sequence[Checks]
) -> Recommendation | None:
    """The fit that assumes no more than the data bear out; None if there is no fit."""
    if not fits:
        return None
    wanted, reason = _best_likelihood(sites, checks)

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
        reason = f"{wanted} would suit these data better, but has no fit here."
    polar = all(near_pole(exposure) for _, exposure in sites)
    if polar:
        reason = f"So near a pole, d_z cannot be told from the acceptance. {reason}"
    assumes = _ASSUMES[isotropy_of(method)]
    return Recommendation(name, f"{reason} {assumes}", polar or "z" not in fits[name].names)


def as_shown(sites: Sites, fit: Fit) -> tuple[Sites, str, Fit]:
    """The data, the kind of isotropic expectation and the fit that maps and spectra are made of."""
    isotropy = isotropy_of(fit.method)
    if isotropy == "local" or not all(near_pole(exposure) for _, exposure in sites):
        return sites, isotropy, fit
    # Near a pole d_z is no measurement, so the distribution in declination is taken from the data.
    flat = equatorial_part(fit)
    at_pole = []
    for events, exposure in sites:
        if not isinstance(events, Events):
            return sites, isotropy, flat
        pole = math.copysign(90, exposure.latitude or 0)
        polar = replace(exposure, latitude=pole, min_zenith=0, max_zenith=90)
        at_pole.append((events.replace(zenith=abs(pole - events.dec)), polar))
    return at_pole, "zenith", flat


def _best_likelihood(sites: Sites, checks: Sequence[Checks]) -> tuple[str, str]:
    allowed = allowed_likelihoods(sites)
    if allowed == ["likelihood"]:
        return "likelihood", "The acceptance cannot be taken from these data."
    if "likelihood_local" in allowed:
        free = "The acceptance and the rate are taken from the data."
        if "likelihood_zenith" not in allowed:
            return "likelihood_local", free
        rare = RARE / len(sites)
        for _, rate, azimuth in checks:
            if rate and rate.biases and rate.p_value < rare:
                why = "The rate varies in sidereal time, which moves the other fits' d_x and d_y."
                return "likelihood_local", f"{why} {free}"
            if azimuth and azimuth.p_value < rare:
                why = "The azimuths are more uneven than the fitted flux explains."
                return "likelihood_local", f"{why} {free}"
    return "likelihood_zenith", "The acceptance in zenith is taken from the events themselves."


_ASSUMES = {
    "exposure": "This fit assumes the exposure: d_z rests on the efficiency at every zenith angle.",
    "zenith": "The fit still assumes an acceptance that is even in azimuth, and a rate that is "
    "steady in sidereal time, apart from any live time or weights.",
    "local": "The fit gives no d_z, and still assumes that the shape of the acceptance does not "
    "change with sidereal time.",
}
