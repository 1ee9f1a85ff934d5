"""Event lists of arrays with ordinary flaws, drawn through ERFA and without our simulator."""

import erfa
import healpy
import numpy as np

AUGER_SITE = {"latitude": -35.2, "longitude": -69.3}


def draw(
    n,
    seed,
    *,
    latitude=-35.2,
    longitude=-69.3,
    max_zenith=60,
    dipole=(0, 0, 0),
    quadrupole=None,
    efficiency=None,
    rate=None,
    years=(2024, 2035),
    equinox="J2000",
):
    """The columns of `n` events, as `cd.Events` takes them beside the `equinox`.

    The flux is in J2000. `efficiency(zenith, azimuth)` and `rate(unix time, sidereal time)` take
    degrees, with the azimuth counter-clockwise from East, and must not exceed 1.
    """
    rng = np.random.default_rng(seed)
    d, q = np.array(dipole, float), np.zeros((3, 3)) if quadrupole is None else quadrupole
    ceiling = 1 + np.linalg.norm(d) + abs(np.linalg.eigvalsh(q)).max() / 2
    parts, found = [], 0
    while found < n:
        size = min(int(1.5 * ceiling * (n - found)) + 20, 500_000)
        time = (rng.uniform(*years, size) - 1970) * 365.25 * 86400
        zenith = np.arcsin(np.sqrt(rng.random(size)) * np.sin(np.radians(max_zenith)))
        from_north = rng.uniform(0, 2 * np.pi, size)
        hour, dec = erfa.ae2hd(from_north, np.pi / 2 - zenith, np.radians(latitude))
        sidereal = erfa.gmst82(2_440_587.5, time / 86400) + np.radians(longitude)
        of_date = erfa.s2c(sidereal - hour, dec)
        j2000 = erfa.trxp(erfa.pmat76(2_440_587.5, time / 86400), of_date)
        zenith, azimuth = np.degrees(zenith), (90 - np.degrees(from_north)) % 360
        kept = (1 + j2000 @ d + ((j2000 @ q) * j2000).sum(axis=1) / 2) / ceiling
        if efficiency:
            kept = kept * efficiency(zenith, azimuth)
        if rate:
            kept = kept * rate(time, np.degrees(sidereal) % 360)
        ra, dec = np.degrees(erfa.c2s(of_date if equinox == "date" else j2000))
        parts.append(np.array([ra % 360, dec, time, zenith, azimuth])[:, rng.random(size) < kept])
        found += parts[-1].shape[1]
    columns = np.hstack(parts)[:, :n]
    return dict(zip(("ra", "dec", "time", "zenith", "azimuth"), columns, strict=True))


def falling_with_zenith(loss, max_zenith=60):
    """An efficiency that is lower by `loss` at the cut."""
    return lambda zenith, azimuth: 1 - loss * (zenith / max_zenith) ** 2


def uneven_in_azimuth(amplitude, peak=90):
    """An efficiency with a first harmonic in azimuth, by default towards North."""
    return lambda zenith, azimuth: (
        (1 + amplitude * np.cos(np.radians(azimuth - peak))) / (1 + amplitude)
    )


def swinging_rate(amplitude, peak=57):
    """A rate with a first harmonic in sidereal time."""
    return lambda time, sidereal: (
        (1 + amplitude * np.cos(np.radians(sidereal - peak))) / (1 + amplitude)
    )


def tilted(degrees, towards=90):
    """The efficiency of an array whose plane dips by this angle, by default towards North."""
    slope = np.tan(np.radians(degrees))
    return lambda zenith, azimuth: (
        (1 + slope * np.tan(np.radians(zenith)) * np.cos(np.radians(azimuth - towards)))
        / (1 + 2 * slope)  # which is enough up to 63°
    )


def on_a_grid(zenith, azimuth):
    """An efficiency with the second and fourth harmonics in azimuth of a grid of stations."""
    return (1 + 0.1 * np.cos(np.radians(2 * azimuth)) + 0.1 * np.cos(np.radians(4 * azimuth))) / 1.2


def daily_wave(amplitude, envelope=0):
    """A rate that follows the Sun, and whose swing varies by the share `envelope` over the year."""

    def rate(time, sidereal):
        turn = 2 * np.pi * time / 86400
        swing = amplitude * (1 + envelope * np.cos(turn / 365.2422))
        return (1 + swing * np.cos(turn)) / (1 + amplitude * (1 + envelope))

    return rate


def orbital_dipole(time, spectral_index=2.7):
    """(γ + 2) v/c at these Unix times, from the Earth's places an hour before and after."""
    days = np.asarray(time) / 86400
    before, after = (erfa.epv00(2_440_587.5, days + h / 24)[1]["p"] for h in (-1, 1))
    return (spectral_index + 2) * (after - before) * erfa.DAU / 7200 / erfa.CMPS


def local_maps(total, *, latitude, longitude, max_zenith, years, flux=None, weather=0, bins=24):
    """The mean counts in local maps of nside 8, with the dipole of the Earth's orbit in them.

    `flux(n)` takes J2000 vectors along the last axis. The rate has a daily wave of the amplitude
    `weather` × sec θ. The azimuth runs from South towards East.
    """
    seen = np.flatnonzero(healpy.pix2ang(8, np.arange(768))[0] < np.radians(max_zenith))
    parts = 16 * healpy.ring2nest(8, seen)[:, None] + np.arange(16)
    zenith, from_south = healpy.pix2ang(32, parts.ravel(), nest=True)
    from_north = np.pi - from_south
    hour, dec = erfa.ae2hd(from_north, np.pi / 2 - zenith, np.radians(latitude))

    # Four moments of each bin of sidereal time, on each sidereal day.
    day, steps = 86164.0905, 4 * bins
    start, stop = (np.array(years) - 1970) * 365.25 * 86400
    midnight = start - erfa.gmst82(2_440_587.5, start / 86400) / (2 * np.pi) * day
    share = (np.arange(steps) + 0.5) / steps
    time = midnight + day * (np.arange(round((stop - start) / day))[:, None] + share)
    wave = weather * np.cos(2 * np.pi * time / 86400).mean(axis=0)[:, None]
    orbit = orbital_dipole(time[:, steps // 2]).mean(axis=0)

    of_date = erfa.s2c(2 * np.pi * share[:, None] + np.radians(longitude) - hour, dec)
    n = erfa.trxp(erfa.pmat76(2_440_587.5, time.mean() / 86400), of_date)
    rate = np.cos(zenith) * (1 + wave / np.cos(zenith)) * ((flux(n) if flux else 1) + n @ orbit)
    means = np.zeros((bins, 768))
    means[:, seen] = rate.reshape(bins, 4, -1, 16).sum(axis=(1, 3)) * total / rate.sum()
    return means
