"""The paper's Table 1 from NumPy alone, as a check that shares no code with crdipole.

    ./run python tests/study/plain_table1.py [SKIES]

It draws events on the sphere by the formula for the exposure, where crdipole draws local angles.
The default of 2,000 skies takes about 20 seconds.
"""

import sys

import numpy as np

LATITUDE, MAX_ZENITH, EVENTS, BINS = np.radians(-35.2), np.radians(60), 30_000, 10
DIPOLE = 0.05 * np.array([1, 0, -1]) / np.sqrt(2)
TOP = np.sin(LATITUDE + MAX_ZENITH)  # the largest sin δ that is seen


def omega(z):
    """The exposure at sin δ = z (Sommers 2001)."""
    across, along = np.cos(LATITUDE) * np.sqrt(1 - z * z), np.sin(LATITUDE) * z
    hour = np.arccos(np.clip((np.cos(MAX_ZENITH) - along) / across, -1, 1))
    return across * np.sin(hour) + hour * along


Z = (np.arange(20_000) + 0.5) / 10_000 - 1
OMEGA = omega(Z)


def draw(rng):
    """Right ascensions, sin δ, and ω of one sky."""
    z, ra = rng.uniform(-1, TOP, 3 * EVENTS), rng.uniform(0, 2 * np.pi, 3 * EVENTS)
    exposure = omega(z)
    rate = exposure * (1 + DIPOLE[0] * np.sqrt(1 - z * z) * np.cos(ra) + DIPOLE[2] * z)
    kept = np.flatnonzero(rng.uniform(0, 1.06 * OMEGA.max(), len(z)) < rate)[:EVENTS]
    assert len(kept) == EVENTS
    return ra[kept], z[kept], exposure[kept]


def sap(ra, z, exposure):
    """Sommers' sum, for the band of declinations that is seen."""
    across = np.sqrt(1 - z * z)
    m = np.average([across * np.cos(ra), across * np.sin(ra), z], axis=1, weights=1 / exposure)
    middle, square = (TOP - 1) / 2, (1 - TOP + TOP**2) / 3
    d_z = (m[2] - middle) / (square - m[2] * middle)
    return [*(2 * m[:2] * (1 + d_z * middle) / (1 - square)), d_z]


def chi2_rayleigh(ra, z, _):
    """The paper's eqs. 7 to 11, with χ² scanned over a_z."""
    counts = np.histogram(z, BINS, (-1, 1))[0]
    flat, slope = (f.reshape(BINS, -1).sum(axis=1) for f in (OMEGA, OMEGA * Z))
    trials = np.linspace(-0.2, 0.2, 4001)
    expected = (flat + trials[:, None] * slope)[:, flat > 0]
    expected *= EVENTS / expected.sum(axis=1, keepdims=True)
    a_z = trials[((counts[flat > 0] - expected) ** 2 / expected).sum(axis=1).argmin()]
    c1, c2, c3 = OMEGA.sum(), OMEGA @ Z, OMEGA @ np.sqrt(1 - Z * Z)
    return [*(2 * f(ra).mean() * (c1 + c2 * a_z) / c3 for f in (np.cos, np.sin)), a_z]


def table1(skies):
    """By method, rows of the amplitude in percent, δ and α, with a column a sky."""
    rng, methods = np.random.default_rng(1), (sap, chi2_rayleigh)
    fits = [[method(*sky) for method in methods] for sky in (draw(rng) for _ in range(skies))]
    x, y, z = np.array(fits).T
    a = np.sqrt(x * x + y * y + z * z)
    values = np.array([100 * a, np.degrees(np.arcsin(z / a)), np.degrees(np.arctan2(y, x))])
    return {method.__name__: values[:, i] for i, method in enumerate(methods)}


if __name__ == "__main__":
    for name, rows in table1(int(sys.argv[1]) if sys.argv[1:] else 2000).items():
        for label, row in zip(["a [%]", "dec [deg]", "ra [deg]"], rows, strict=True):
            mean = f"{row.mean():7.2f} +- {row.std() / np.sqrt(len(row)):.2f}"
            print(f"{name:14} {label:10} mean {mean}, standard deviation {row.std(ddof=1):5.2f}")
