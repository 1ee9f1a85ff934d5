"""The whole analysis: splitting the data by energy, then fitting and checking each sample."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from crdipole.analysis.choice import (
    Fitter,
    Methods,
    Variant,
    allowed_likelihoods,
    allows_free_rate,
    as_shown,
    recommend,
    variants_of,
)
from crdipole.analysis.consistency import dipole_of, equatorial_part, one_dipole_chi2
from crdipole.analysis.harmonics import controls, in_right_ascension
from crdipole.analysis.observatory import Observatory, observatory_of, refusal
from crdipole.analysis.results import Analysis, Sample, SiteSample
from crdipole.analysis.sky_maps.higher_multipoles import MEASURED_L
from crdipole.analysis.sky_maps.power_spectrum import DRAWN_L, MOST_L, power_spectrum
from crdipole.analysis.stability import MOST_PERIODS, Stability, fit_periods
from crdipole.caller import setting
from crdipole.checks.acceptance import check_acceptance, near_pole
from crdipole.data.counts import Data
from crdipole.data.source import Source
from crdipole.describe import probability
from crdipole.detector.exposure import Exposure
from crdipole.errors import FitError, InputError, are_edges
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
    energy_bins: Sequence[float] | None = None,
    periods: int | None = None,
    lmax: int | None = None,
    *,
    cut: bool | Sequence[bool] = False,
    equinox: str | Sequence[str | None] | None = None,
    years: Years | Sequence[Years | None] | None = None,
    source: Source | Sequence[Source | None] | None = None,
    spectral_index: float | str | None = SPECTRAL_INDEX,
) -> Analysis:
    """Fit the dipole, check the assumptions of each fit, and recommend one.

    For several observatories, give a list of `events` and a list of exposures. Then `cut`,
    `equinox`, `years` and `source` may be lists too.

    Args:
        events: `Events`, or `Counts` in a map.
        exposure: The observatory's `Exposure`.
        methods: Names of methods, or a mapping from names of your own to `Variant`s. By default,
            `likelihood` and the more robust likelihoods that the data allow.
        quadrupole: Whether to fit a quadrupole as well.
        energy_bins: Rising edges in the unit of the events' energies, such as `[4, 8, math.inf]`.
            A bin includes its lower edge.
        periods: The number of periods, with equal numbers of events, for a test of stability.
        lmax: The highest multipole of the angular power spectrum, if one is wanted.
        cut: Whether to keep only the events inside the exposure's zenith range.
        equinox: That of the events' coordinates: "J2000", "date" or "B1950".
        years: When data without times began and ended, for precession and the Earth's orbit.
        source: The account of how the data were read. By default it is the data's own.
        spectral_index: γ of the spectrum E^−γ, for the dipole of the Earth's orbit, which is taken
            off every fit. None or "none" leaves it in.

    Returns:
        An `Analysis`. A method that fails in one energy bin is reported there.

    Raises:
        FitError: If nothing at all can be fitted.
    """
    lists = list(events) if isinstance(events, list | tuple) else [events]
    exposures = list(exposure) if isinstance(exposure, list | tuple) else [exposure]
    if not lists or len(lists) != len(exposures):
        raise InputError("Give one exposure for each list of events.")
    periods = _whole("periods", periods, 2, MOST_PERIODS)
    lmax = _whole("lmax", lmax, 1, MOST_L)
    spectral_index = spectral_index_of(spectral_index)
    if isinstance(years, Sequence) and not any(y is None or np.ndim(y) for y in years):
        years = [years] * len(lists)  # type: ignore[list-item]
    given = {"cut": cut, "equinox": equinox, "years": years, "source": source}
    observatories = []
    for number, (data, seen_through) in enumerate(zip(lists, exposures, strict=True)):
        own = {name: _own(name, value, number, len(lists)) for name, value in given.items()}
        name = f"observatory {number + 1}" if len(lists) > 1 else "the data"
        own["orbit"] = spectral_index is not None
        observatories.append(observatory_of(data, seen_through, name=name, **own))  # type: ignore[arg-type]
        if periods:
            observatories[-1].column("time", "periods")

    variants = variants_of(methods, quadrupole, [o.seen for o in observatories])
    observatories, samples = _split(observatories, energy_bins)
    for sample in samples:
        _analyse_sample(sample, variants, spectral_index, periods, lmax)
    if not any(sample.fits for sample in samples):
        name, reason = next(iter(max(samples, key=lambda s: s.events).failures.items()))
        raise FitError(f"{' and '.join(o.source.file for o in observatories)}: {name}: {reason}")
    return Analysis(observatories, variants, samples, periods, lmax)


def _whole(name: str, value: int | None, low: int, high: int) -> int | None:
    if value is not None and (isinstance(value, bool) or value not in range(low, high + 1)):
        raise InputError(f"{setting(name, value)}: give a whole number from {low} to {high}.")
    return value and int(value)


def _own(name: str, value: Any, number: int, sites: int) -> Any:
    """One observatory's value of a setting that is given once, or once for each."""
    if not isinstance(value, list | tuple):
        return value
    if len(value) != sites:
        raise InputError(f"Give {name} once, or once for each of the {sites} observatories.")
    return value[number]


def _split(
    observatories: list[Observatory], energy_bins: Sequence[float] | None
) -> tuple[list[Observatory], list[Sample]]:
    """A sample for each bin; and the observatories, with a notice of the events in no bin."""
    if energy_bins is None or not np.size(energy_bins):
        parts = [SiteSample(o.source.file, o.seen) for o in observatories]
        return observatories, [Sample(None, parts)]
    edges: list[float] = []
    with suppress(TypeError, ValueError):
        edges = [] if isinstance(energy_bins, str) else [float(edge) for edge in energy_bins]
    if not are_edges(edges):
        raise InputError(f"Give rising edges, as in {setting('energy_bins', (4, 8, math.inf))}.")
    samples, noted = [Sample(bounds, []) for bounds in pairwise(edges)], []
    for observatory in observatories:
        energy, source = observatory.column("energy", "energy bins"), observatory.source
        for sample, (low, high) in zip(samples, pairwise(edges), strict=True):
            inside = observatory.seen.part((energy >= low) & (energy < high))
            sample.sites.append(SiteSample(source.file, inside))
        if unused := len(energy) - sum(sample.sites[-1].data.events for sample in samples):
            span = f"the energies run from {energy.min():.3g} to {energy.max():.3g}"
            if unused == len(energy):
                raise refusal(
                    source, f"no event lies in the energy bins; {span}. Give the bins in that unit."
                )
            notice = f"{unused:,} events lie in no energy bin; {span}."
            source = replace(source, notices=(*source.notices, notice))
        noted.append(replace(observatory, source=source))
    return noted, samples


def _analyse_sample(
    sample: Sample,
    variants: dict[str, Variant],
    spectral_index: float | None,
    periods: int | None,
    lmax: int | None,
) -> None:
    if not sample.events:
        sample.warnings.append("This energy bin is empty.")
    used = sample.fitted_sites
    for site in sample.sites:
        if site.seen.events and not any(site is other for other in used):
            sample.warnings.append(
                f"{site.name} is left out of these fits: it has only {site.seen.events} events."
            )
    quadrupole = all("quadrupole" in variant.options for variant in variants.values())
    for site in used:
        _check(site, quadrupole)
    if len(sample.sites) == 1:
        sample.warnings += sample.sites[0].warnings
    doubts = [_doubt_on_rate(site, len(used)) for site in used]
    sample.fitter = fitter = Fitter(spectral_index, tuple(map(bool, doubts)))
    sites = [site.seen for site in used]
    for name, variant in variants.items():
        try:
            sample.fits[name], sample.expected[name] = fitter.fit(variant, dict(enumerate(sites)))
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
        fitted = fit_periods(sites, partial(fitter.fit, variant), periods)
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
    if seen.kind != "events" or seen.events < FEWEST_EVENTS:
        return
    try:
        factor = flattening(exposure, seen.events)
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
            sample.cross_check = sample.fitter.fit(free, sites).fit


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
            site.fit = sample.fitter.fit(own, {place: site.seen}).fit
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
