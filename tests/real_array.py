"""Event lists of arrays with ordinary flaws, drawn through ERFA and without our simulator."""

import erfa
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
