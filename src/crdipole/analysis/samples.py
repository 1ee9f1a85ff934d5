"""The whole analysis: splitting the data by energy, then fitting and checking each sample."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import permutations
from typing import Any

import numpy as np

from crdipole.analysis.choice import (
    MethodRunner,
    Methods,
    Variant,
    allowed_likelihoods,
    allows_free_rate,
    as_measured,
    as_shown,
    recommend,
    variants_of,
)
from crdipole.analysis.consistency import (
    EVIDENCE,
    dipole_of,
    equatorial_part,
    one_dipole_chi2,
    penalised,
)
from crdipole.analysis.energy_law import EnergyLaw, fit_energy_law, without_fit
from crdipole.analysis.harmonics import controls, in_right_ascension
from crdipole.analysis.observatory import (
    Observatory,
    observatories_of,
    require_pivot,
    with_unused_named,
)
from crdipole.analysis.questions import (
    Bin,
    EnergyBins,
    Towards,
    bins_of,
    directions_of,
    flaws_of,
    positive,
)
from crdipole.analysis.results import Analysis, Sample, SiteSample
from crdipole.analysis.sky_maps.higher_multipoles import MEASURED_L
from crdipole.analysis.sky_maps.power_spectrum import DRAWN_L, MOST_L, power_spectrum
from crdipole.analysis.stability import MOST_PERIODS, Stability, fit_periods
from crdipole.analysis.systematics import budget
from crdipole.analysis.towards import direction_test
from crdipole.caller import setting
from crdipole.checks.acceptance import check_acceptance, near_pole
from crdipole.data.counts import Data
from crdipole.data.selection import paired
from crdipole.data.source import Source
from crdipole.describe import probability
from crdipole.detector.exposure import Exposure
from crdipole.errors import FitError, InputError
from crdipole.fitting.downtime_weights import flattening
from crdipole.fitting.probability import RARE
from crdipole.methods import FEWEST_EVENTS, fallbacks, find
from crdipole.sky.orbit import SPECTRAL_INDEX, spectral_index_of

Years = tuple[float, float]


def analyse(
    events: Data | Sequence[Data],
    exposure: Exposure | Sequence[Exposure],
    methods: Methods | None = None,
    quadrupole: bool = False,
    energy_bins: EnergyBins | None = None,
    periods: int | None = None,
    lmax: int | None = None,
    *,
    cut: bool | Sequence[bool] = False,
    equinox: str | Sequence[str | None] | None = None,
    years: Years | Sequence[Years | None] | None = None,
    source: Source | Sequence[Source | None] | None = None,
    spectral_index: float | str | None = SPECTRAL_INDEX,
    energy_scale: float | Sequence[float | None] | None = None,
    energy_law: float | None = None,
    towards: Towards | None = None,
    systematic: Mapping[str, float] | None = None,
) -> Analysis:
    """Fit the dipole, check the assumptions of each fit, and recommend one.

    For several observatories, give a list of `events` and a list of exposures. Then `cut`,
    `equinox`, `years`, `energy_scale` and `source` may be lists too.

    Args:
        events: `Events`, or `Counts` in a map.
        exposure: The observatory's `Exposure`.
        methods: Names of methods, or a mapping from names of your own to `Variant`s. By default,
            `likelihood` and the more robust likelihoods that the data allow.
        quadrupole: Whether to fit a quadrupole as well.
        energy_bins: Rising edges in the unit of the events' energies, such as `[4, 8, math.inf]`.
            A bin includes its lower edge. Several lists of edges give bins that overlap, as in
            `[[8, 16, 32, math.inf], [8, math.inf]]`.
        periods: The number of periods, with equal numbers of events, for a test of stability.
        lmax: The highest multipole of the angular power spectrum, if one is wanted.
        cut: Whether to keep only the events inside the exposure's zenith range.
        equinox: That of the events' coordinates: "J2000", "date" or "B1950".
        years: When data without times began and ended, for precession and the Earth's orbit.
        source: The account of how the data were read. By default it is the data's own.
        spectral_index: γ of the spectrum E^−γ, for the dipole of the Earth's orbit, which is taken
            off every fit. None or "none" leaves it in.
        energy_scale: A factor that multiplies the energies, before anything else uses them.
        energy_law: E₀, to fit the amplitude as d₀ (E/E₀)^β.
        towards: Predicted directions to test: "galactic_centre", "cmb", "2mrs" or `(ra, dec)`.
        systematic: What is known of the array's flaws: its "tilt" in degrees, and its sidereal
            "rate_wave" and the error of its "energy_scale" as fractions.

    Returns:
        An `Analysis`. A method that fails in one energy bin is reported there.

    Raises:
        FitError: If nothing at all can be fitted.
    """
    pairs = paired(events, exposure)
    bins, directions, flaws = bins_of(energy_bins), directions_of(towards), flaws_of(systematic)
    periods, lmax = _whole("periods", periods, 2, MOST_PERIODS), _whole("lmax", lmax, 1, MOST_L)
    spectral_index, pivot = spectral_index_of(spectral_index), positive("energy_law", energy_law)
    if isinstance(years, Sequence) and not any(y is None or np.ndim(y) for y in years):
        years = [years] * len(pairs)  # type: ignore[list-item]
    given = {"cut": cut, "equinox": equinox, "years": years, "source": source}
    observatories = observatories_of(
        pairs, spectral_index is not None, energy_scale=energy_scale, **given
    )
    for observatory in observatories if periods else ():
        observatory.column("time", "periods")

    variants = variants_of(methods, quadrupole, [o.seen for o in observatories])
    samples = [_sample(observatories, [each]) for each in bins] or [_sample(observatories, [])]
    observatories = [with_unused_named(observatory, bins) for observatory in observatories]
    if pivot:
        require_pivot(observatories, bins, pivot)
    for sample in samples:
        _analyse_sample(sample, variants, spectral_index, periods, lmax)
    if not any(sample.fits for sample in samples):
        method, reason = next(iter(max(samples, key=lambda s: s.events).failures.items()))
        raise FitError(f"{' and '.join(o.source.file for o in observatories)}: {method}: {reason}")

    law = None
    if pivot:
        together = _sample(observatories, bins)
        if same := [sample for sample in samples if sample.events == together.events]:
            together = same[0]
        else:
            _analyse_sample(together, variants, spectral_index)
        law = _energy_law(together, samples, pivot)
    for sample in samples:
        if (name := sample.recommended) and directions:
            sample.towards = [direction_test(sample.quoted_dipole, each) for each in directions]
        if name and flaws:
            fit, expected, dipole = sample.fits[name], sample.expected[name], sample.quoted_dipole
            sample.systematics = budget(
                flaws, fit, expected, dipole.vector, law.index if law else None
            )
    names = tuple(direction.name for direction in directions)
    return Analysis(observatories, variants, samples, periods, lmax, law, names, flaws)


def _whole(name: str, value: int | None, low: int, high: int) -> int | None:
    if value is not None and (isinstance(value, bool) or value not in range(low, high + 1)):
        raise InputError(f"{setting(name, value)}: give a whole number from {low} to {high}.")
    return value and int(value)


def _sample(observatories: list[Observatory], bins: Sequence[Bin]) -> Sample:
    """The events in any of these bins, or all the data if there are none."""
    sites = [SiteSample(o.source.file, o.in_bins(bins)) for o in observatories]
    return Sample(bins[0] if len(bins) == 1 else None, sites)


def _energy_law(together: Sample, samples: list[Sample], pivot: float) -> EnergyLaw:
    """The law of the events of all the samples `together`."""
    if together.recommended is None:
        why = f"There is no energy law. {next(iter(together.failures.values()))}"
        return replace(without_fit([site.seen for site in together.sites], pivot), notes=(why,))
    p_values = [p for sample in samples if (p := sample.claim_p_value) is not None]
    best = min(penalised(min(p_values), len(p_values)), together.claim_p_value or 0)
    expected = as_measured(*together.pure_dipole).expected
    law = fit_energy_law(expected, pivot, best < EVIDENCE, together.orbital_dipole)
    if law.index is None or not together.quotes_whole_sky:
        return law
    note = "The data show power beyond the dipole, so the errors of the law are too small."
    return replace(law, notes=(note,))


def _analyse_sample(
    sample: Sample,
    variants: dict[str, Variant],
    spectral_index: float | None,
    periods: int | None = None,
    lmax: int | None = None,
) -> None:
    if not sample.events:
        sample.warnings.append("This energy bin is empty.")
    used = sample.fitted_sites
    for site in sample.sites:
        if site.seen.event_count and not any(site is other for other in used):
            sample.warnings.append(
                f"{site.name} has only {site.seen.event_count} events, and is left out of the fits."
            )
    quadrupole = all("quadrupole" in variant.options for variant in variants.values())
    for site in used:
        _check(site, quadrupole)
    if len(sample.sites) == 1:
        sample.warnings += sample.sites[0].warnings
    sample.warnings += _energies_apart(used)
    doubts = [_doubt_on_rate(site, len(used)) for site in used]
    sample.runner = runner = MethodRunner(spectral_index, tuple(map(bool, doubts)))
    sites = [site.seen for site in used]
    for name, variant in variants.items():
        try:
            sample.fits[name], sample.expected[name] = runner.fit(variant, dict(enumerate(sites)))
        except FitError as error:
            sample.failures[name] = str(error)
    sample.recommendation = chosen = recommend(sample.fits, sites, doubts)
    if chosen is None:
        return
    sample.variant = variant = variants[chosen.name]
    _cross_check(sample, variants, _alike(variant, "likelihood_local"))
    if len(used) > 1:
        named = zip((site.name for site in used), sample.expected[chosen.name], strict=True)
        reason = " ".join([chosen.reason, *fallbacks(variant.method, named)])
        sample.recommendation = chosen._replace(reason=reason)
        _compare_sites(sample, variant)
    if periods:
        fitted = fit_periods(sites, partial(runner.fit, variant), periods)
        if chosen.equatorial_only:
            fitted = [replace(p, fit=p.fit and equatorial_part(p.fit)) for p in fitted]
        sample.stability = Stability(chosen.name, fitted, chosen.equatorial_only)
    if lmax:
        try:
            higher = sample.higher_multipoles(min(max(lmax, MEASURED_L), DRAWN_L))
            pure, expected = as_shown(*sample.pure_dipole)
            sample.power_spectrum = power_spectrum(expected, lmax, pure, higher)
        except FitError as error:
            sample.warnings.append(f"There is no power spectrum. {error}")


def _check(site: SiteSample, quadrupole: bool) -> None:
    """The harmonics and the checks that a referee would ask for. They need single events."""
    seen, exposure = site.seen, site.exposure
    if seen.kind != "events" or seen.event_count < FEWEST_EVENTS:
        return
    try:
        factor = flattening(exposure, seen.event_count)
        site.harmonics |= in_right_ascension(seen, factor)
    except FitError as error:
        site.warnings.append(f"There are no harmonics in right ascension. {error}")
    if seen.data.time is not None:
        for name, harmonic in controls(seen).items():
            site.harmonics[name] = harmonic
            if harmonic.p_value < RARE:
                site.warnings.append(
                    f"The {name.replace('anti', 'anti-')} harmonic should be noise, but has P "
                    f"{probability(harmonic.p_value)}. The rate varies with time, so unless the "
                    "weights account for that, d_x and d_y are suspect in each fit that does not "
                    "leave the rate free, as likelihood_local and east_west do."
                )
    if exposure.map is None:
        site.checks = check_acceptance(seen, quadrupole)


def _energies_apart(sites: Sequence[SiteSample]) -> list[str]:
    """A warning if the middle nine tenths of two observatories' energies do not overlap."""
    lists: Any = [(site.name, getattr(site.data, "energy", None)) for site in sites]
    spans = [(np.quantile(e, [0.05, 0.5, 0.95]), name) for name, e in lists if np.size(e) > 1]
    for (lower, first), (higher, second) in permutations(spans, 2):
        if lower[2] < higher[0]:
            return [
                f"The energies barely overlap: their median is {lower[1]:.3g} in {first}, and "
                f"{higher[1]:.3g} in {second}. A joint fit assumes the same energies at all sites. "
                f"Convert one list with {setting('energy_scale')}, or select one range with "
                f"{setting('energy_bins')}."
            ]
    return []


def _doubt_on_rate(site: SiteSample, sites: int) -> str | None:
    """Why its rate is to be left free: a check has failed whose flaw can bias d_x and d_y.

    The `sites` of a joint fit share the chance of a false alarm, which costs precision.
    """
    _, rate, azimuth = site.checks
    tests = [
        ("varies in sidereal time", rate if rate and rate.biases else None),
        ("has a daily or seasonal cycle", site.harmonics.get("solar")),
        ("has a daily or seasonal cycle", site.harmonics.get("antisidereal")),
        (
            "is uneven both in live time and in azimuth",
            azimuth if azimuth and azimuth.biases_equatorial else None,
        ),
    ]
    flaw = next((flaw for flaw, test in tests if test and test.p_value < RARE / sites), None)
    if flaw is None or not allows_free_rate(site.seen):
        return None
    return f"The rate {f'of {site.name} ' * (sites > 1)}{flaw}, which can move d_x and d_y."


def _alike(variant: Variant, method: str) -> Variant:
    """Another method, for the same kind of flux."""
    return Variant(method, {"quadrupole": True} if "quadrupole" in variant.options else {})


def _cross_check(sample: Sample, variants: dict[str, Variant], free: Variant) -> None:
    """Fit those observatories that allow it with the rate left free, unless that is done."""
    used = sample.fitted_sites
    sites = {place: site.seen for place, site in enumerate(used) if allows_free_rate(site.seen)}
    done = [name for name in sample.fits if variants[name] == free]
    if done and len(sites) == len(used):
        sample.cross_check = sample.fits[done[0]]
    elif sites:
        with suppress(FitError):
            sample.cross_check = sample.runner.fit(free, sites).fit


def _compare_sites(sample: Sample, variant: Variant) -> None:
    """Fit each observatory alone, and hold the fits against one dipole."""
    dipoles, expected = [], sample.expected[sample.recommended or ""]
    for place, site in enumerate(sample.fitted_sites):
        own, allowed = variant, allowed_likelihoods([site.seen])
        # A joint fit may take data from which the same method has no result of its own.
        is_unsuited = find(variant.method).mixes and variant.method not in allowed
        if is_unsuited or (expected[place].frees_rate and variant.method == "likelihood_zenith"):
            own = _alike(variant, allowed[-1])
        try:
            site.fit = sample.runner.fit(own, {place: site.seen}).fit
        except FitError as error:
            site.warnings.append(f"It has no fit of its own. {error}")
        else:
            dipoles.append(dipole_of(site.fit, near_pole(site.exposure)))
    sample.site_agreement = test = one_dipole_chi2(dipoles)
    if test and test.p_value < RARE:
        sample.warnings.append(
            f"The observatories disagree on the dipole (P {probability(test.p_value)}), so the "
            "joint fit is suspect. Check their exposures and energy scales. Structure beyond the "
            "dipole has the same effect."
        )
