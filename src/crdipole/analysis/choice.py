"""Which methods an analysis runs, and which of their fits it recommends."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from crdipole.analysis.consistency import equatorial_part
from crdipole.checks.acceptance import Checks, near_pole
from crdipole.data.observation import Seen
from crdipole.errors import InputError
from crdipole.fitting.expectation import Expectation, FromDeclinations
from crdipole.fitting.probability import RARE
from crdipole.fitting.result import Fit
from crdipole.methods import Fitted, find, fit_observed, isotropy_of

Sites = Sequence[Seen]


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


def fit_variant(variant: Variant, sites: Sites) -> Fitted:
    """The fit of these observatories together."""
    return fit_observed(sites, variant.method, dict(variant.options))


def allowed_likelihoods(sites: Sites) -> list[str]:
    """The likelihoods that every observatory's data allow, from the strictest."""
    allowed = [_allowed(seen) for seen in sites]
    names = [name for name in allowed[0] if all(name in others for others in allowed)]
    if all(near_pole(seen.exposure) for seen in sites):
        names = [name for name in names if name != "likelihood_zenith"]
    return names or ["likelihood"]


def _allowed(seen: Seen) -> list[str]:
    names = ["likelihood", "likelihood_zenith", "likelihood_local"]
    # A map may hold a mask, which no acceptance in local angles and time can describe.
    is_masked = seen.exposure.map is not None and find("likelihood").suits(seen)
    return names[:1] if is_masked else [name for name in names if find(name).suits(seen)]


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
    polar = all(near_pole(seen.exposure) for seen in sites)
    if polar:
        reason = f"So near a pole, d_z cannot be told from the acceptance. {reason}"
    assumes = _ASSUMES[isotropy_of(method)]
    return Recommendation(name, f"{reason} {assumes}", polar or "z" not in fits[name].names)


def as_shown(fit: Fit, expected: Sequence[Expectation]) -> Fitted:
    """The fit and the expectations that maps and spectra are made of."""
    if not all(near_pole(each.seen.exposure) for each in expected):
        return Fitted(fit, tuple(expected))
    # Near a pole d_z is no measurement, so the distribution in declination is taken from the data.
    blind = (each if each.is_blind else FromDeclinations(each.seen) for each in expected)
    return Fitted(equatorial_part(fit), tuple(blind))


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
