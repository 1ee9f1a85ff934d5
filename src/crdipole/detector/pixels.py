"""What each pixel of a map expects, as integrals over the pixel, so that its size does no harm."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from crdipole.data.counts import (
    Counts,
    Pixels,
    harmonics_of_bins,
    local_axes,
    require_size,
    sky_axes,
)
from crdipole.detector.efficiency import Efficiency
from crdipole.detector.exposure import Exposure
from crdipole.errors import InputError
from crdipole.sky import healpix
from crdipole.sky.coordinates import Array, to_equatorial
from crdipole.sky.flux import Flux, basis, rotation_of_basis, time_harmonics


def _rows(omega: Array, vectors: Array) -> Array:
    return np.vstack([omega, basis(vectors) * omega])


@lru_cache(maxsize=8)
def pixel_integrals(
    exposure: Exposure, nside: int, frame: str = "equatorial", turned_to: float | None = None
) -> Array:
    """The rows ∫ω and ∫ω f over each pixel of a sky map in RING order, as shares of all of ∫ω."""
    axes, start = sky_axes(frame, turned_to), 16
    if exposure.map is not None:
        start = min(max(exposure.map.nside, start), healpix.FINEST_USEFUL)
        exposure = replace(exposure, map=exposure.map.resampled(max(start, nside)))
    finest = 16_384 if exposure.map is None else 1024
    rows = healpix.integrate(lambda n: _rows(exposure.at(axes @ n), axes @ n), nside, start, finest)
    return rows / rows[0].sum()


def sky_response(counts: Counts, exposure: Exposure) -> Array:
    """`pixel_integrals` for the pixels of these sky counts, less those that are masked."""
    return response_of(counts.pixels, exposure)


@lru_cache(maxsize=8)
def response_of(pixels: Pixels, exposure: Exposure) -> Array:
    """The same for a layout of pixels."""
    rows = pixel_integrals(exposure, pixels.nside, pixels.frame, pixels.turned_to)
    if pixels.masked is None:
        return rows
    kept = ~np.frombuffer(pixels.masked, bool)
    return rows * kept / max(rows[0] @ kept, 1e-300)


@lru_cache(maxsize=16)
def local_integrals(
    exposure: Exposure,
    nside: int,
    azimuth: str,
    steepness: float = 1,
    efficiency: Efficiency | None = None,
) -> Array:
    """The rows ∫A and ∫A f(n₀) over each pixel of a local map, in RING order.

    The acceptance is A = cosⁿθ within the zenith range, where n is the `steepness`. n₀ is where a
    local direction points at the local sidereal time 0.
    """
    lowest, highest = np.cos(np.radians([exposure.max_zenith, exposure.min_zenith]))

    def rows_at(vectors: Array) -> Array:
        assert exposure.latitude is not None
        local = local_axes(azimuth) @ vectors
        up = local[2]
        acceptance = ((up > lowest) & (up <= highest)) * abs(up) ** steepness
        if efficiency is not None:
            acceptance *= efficiency.at(local, exposure.max_zenith)
        return _rows(acceptance, to_equatorial(local, np.zeros(1), exposure.latitude))

    return healpix.integrate(rows_at, nside, finest=1024)


@lru_cache(maxsize=4)
def expected_counts(
    exposure: Exposure, flux: Flux, efficiency: Efficiency | None, nside: int, bins: int | None
) -> Array:
    """The share of the events in each pixel of an equatorial map, or in `bins` local maps."""
    require_size(nside, bins)
    nside, p = int(nside), np.array(flux.parameters)
    if bins is None:
        if efficiency is not None:
            exposure = _with_efficiency(exposure, efficiency)
        shares = np.append(1, p) @ pixel_integrals(exposure, nside, "equatorial", None)
    elif exposure.is_geometric:
        local = local_integrals(exposure, nside, Counts.azimuth, 1, efficiency)
        live = _live_harmonics(exposure, int(bins))
        shares = np.outer(live[0], local[0])
        shares += live.T @ np.tensordot(p, rotation_of_basis(), 1).T @ local[1:]
    else:
        raise InputError("Local maps need a site with a latitude, a longitude and a zenith range.")
    shares = shares.clip(min=0)
    return shares / shares.sum()


def _live_harmonics(exposure: Exposure, bins: int) -> Array:
    """The mean of L(t) T(t) in each bin of Greenwich sidereal time."""
    steady = harmonics_of_bins(bins, exposure.longitude)
    if exposure.uptime is None:
        return steady
    steps = bins * -(-20 * len(exposure.uptime.live) // bins)
    t = (np.arange(steps) + 0.5) * 360 / steps + (exposure.longitude or 0)
    return (time_harmonics(t) * exposure.uptime(t)).reshape(5, bins, -1).mean(axis=2)


@lru_cache(maxsize=4)
def _with_efficiency(exposure: Exposure, efficiency: Efficiency) -> Exposure:
    """The true exposure as a table: ε cos θ, summed over the hour angles in view."""
    if exposure.uptime is not None:
        raise InputError(
            "A sky map cannot be simulated with both a true efficiency and downtime. "
            "Simulate events, or local maps."
        )
    assert exposure.latitude is not None
    dec = np.linspace(-90, 90, 9001)[:, None]
    (sin_lat, sin_dec), (cos_lat, cos_dec) = (
        (f(np.radians(exposure.latitude)), f(np.radians(dec))) for f in (np.sin, np.cos)
    )
    cuts = np.cos(np.radians([exposure.min_zenith, exposure.max_zenith]))
    limits = np.arccos(((cuts - sin_lat * sin_dec) / (cos_lat * cos_dec)).clip(-1, 1))
    nodes, weights = np.polynomial.legendre.leggauss(32)
    hour = limits.mean(axis=1, keepdims=True) + np.diff(limits) / 2 * nodes
    north = cos_lat * sin_dec - sin_lat * cos_dec * np.cos(hour)
    up = sin_lat * sin_dec + cos_lat * cos_dec * np.cos(hour)
    both_sides = sum(
        efficiency.at(np.array([side * cos_dec * np.sin(hour), north, up]), exposure.max_zenith)
        for side in (-1, 1)
    )
    omega = (both_sides * up * np.diff(limits)) @ weights
    return Exposure.tabulated(dec=dec[:, 0], omega=omega.clip(min=0))
