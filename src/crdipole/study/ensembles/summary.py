"""A scenario's batches gathered into fits.csv, and the statistics of each ensemble."""

from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from crdipole.columns import COLUMNS
from crdipole.coordinates import Array, separation, unit_vector
from crdipole.errors import InputError
from crdipole.exposure import Exposure
from crdipole.flux import Flux
from crdipole.io.atomic import atomic
from crdipole.io.fit_records import csv_header, csv_lines, read_fits
from crdipole.planning import forecast
from crdipole.probability import RARE

DRAWN = 500  # skies whose direction a figure shows


def write_csv(path: str | Path, points: Sequence[dict[str, Any]], files: Sequence[Any]) -> None:
    """One row a sky and method, sky by sky, so that more skies only add rows to an ensemble.

    `files` holds, for each point, the batches of each of its methods by name.
    """
    with atomic(path) as partial, partial.open("w", encoding="utf-8", newline="") as table:
        table.write(csv_header(list(points[0]["varied"])))
        for point, batches in zip(points, files, strict=True):
            settings = list(point["varied"].values())
            methods = [_lines(paths, name, settings) for name, paths in batches.items()]
            table.writelines(line for sky in zip(*methods, strict=True) for line in sky)


def _lines(paths: Sequence[str], name: str, settings: Sequence[object]) -> Iterator[str]:
    for path in paths:
        yield from csv_lines(read_fits(path), name, settings)


def summarise(
    point: dict[str, Any], name: str, paths: Sequence[str], exposures: Sequence[Exposure]
) -> dict[str, Any]:
    """What the tables and figures need of one method's fits to one ensemble."""
    failures: Counter[str] = Counter()
    parts = []
    for records in map(read_fits, paths):
        failed = records["failure"] != b""
        failures.update(reason.decode() for reason in records["failure"][failed])
        parts.append(records[["sky", *COLUMNS]][~failed])
    fits = {key: np.concatenate([part[key] for part in parts]) for key in ("sky", *COLUMNS)}
    flux = Flux.from_parameters(point["draw"]["flux"])
    values = fits | derived(fits, flux, point["towards"])
    has_first = len(fits["sky"]) > 0 and fits["sky"][0] == 0
    amplitudes = np.where(np.isnan(fits["z"]), values["equatorial_amplitude"], fits["amplitude"])
    return {
        "varied": point["varied"],
        "method": name,
        "skies": point["skies"],
        "failed": failures.total(),
        "failure": failures.most_common(1)[0][0] if failures else None,
        "events": point["draw"]["events"],
        "flux": flux.parameters,
        "towards": point["towards"],
        "sites": [_site(exposure) for exposure in exposures],
        "bound": _bound(point, point["methods"][name], flux, exposures),
        "statistics": {
            key: statistics(column, has_first)
            for key, column in values.items()
            if np.isfinite(column).any()
        },
        "amplitudes": np.quantile(amplitudes, np.linspace(0, 1, 201)) if len(amplitudes) else [],
        "directions": [values[key][:DRAWN].round(2) for key in ("ra", "dec")],
    }


def derived(
    fits: dict[str, Array], flux: Flux, towards: Sequence[float] | None
) -> dict[str, Array]:
    """What follows from each fit and the truth. A yes or no is 1 or 0, so its mean is a share."""
    d = np.array([fits[axis] for axis in "xyz"])
    truth = float(np.linalg.norm(flux.vector))
    centre = towards[0] if towards else 180

    def share(condition: Array, known: Array) -> Array:
        return np.where(np.isnan(known), np.nan, condition)

    def held(suffix: str) -> Array:
        low, high = fits[f"amplitude_low{suffix}"], fits[f"amplitude_high{suffix}"]
        return share((low <= truth) & (truth <= high), low)

    variance = sum((fits[a] * fits[f"{a}_error"]) ** 2 for a in "xyz") + sum(
        2 * fits[a] * fits[b] * fits[f"{a}{b}_covariance"] for a, b in ("xy", "xz", "yz")
    )
    bins = np.where(fits["axis_bins"] > 2, fits["axis_bins"], np.nan)
    return {
        # Within 180° of the input, which may sit on the wrap at 0°.
        "ra": centre + (fits["ra"] - centre + 180) % 360 - 180,
        "offset": separation(d, unit_vector(*towards)) if towards else np.nan * d[0],
        "equatorial_amplitude": np.hypot(d[0], d[1]),
        "amplitude_error": np.sqrt(variance) / fits["amplitude"],
        "chi2_per_paper_dof": fits["axis_chi2"] / (bins - 1),
        "chi2_per_dof": fits["chi2"] / fits["dof"],
        "held_68": held(""),
        "held_95": held("_95"),
        "poor_fit": share(fits["goodness_p_value"] < RARE, fits["chi2"]),
    }


def statistics(column: Array, has_first: bool) -> dict[str, float | None]:
    """The mean and standard deviation of the finite values, and the value of sky 0.

    A standard deviation from n skies has the standard error `sd_error`/√n. That comes from the
    fourth moment, since amplitudes, angles and χ² are not Gaussian.
    """
    values = column[np.isfinite(column)].astype(float)
    squares = (values - values.mean()) ** 2
    spread = len(values) > 1
    return {
        "n": len(values),
        "mean": values.mean(),
        "sd": values.std(ddof=1) if spread else None,
        "sd_error": squares.std() / (2 * squares.mean() ** 0.5) if squares.any() else 0,
        "first": float(column[0]) if has_first else None,
    }


def _site(exposure: Exposure) -> dict[str, Any]:
    keys = ("latitude", "min_zenith", "max_zenith")
    ideal = exposure.uptime is None and exposure.table is None
    return {**{key: getattr(exposure, key) for key in keys}, "ideal": ideal}


def _bound(
    point: dict[str, Any], entry: dict[str, Any], flux: Flux, exposures: Sequence[Exposure]
) -> dict[str, float]:
    """The Cramér–Rao errors, where what is fitted can describe the flux."""
    quadrupole = "quadrupole" in entry["options"]
    if flux.tensor.any() and not quadrupole:
        return {}
    sites, events = ([of[i] for i in entry["sites"]] for of in (exposures, point["draw"]["events"]))
    try:
        expected = forecast(sites, flux, events, quadrupole=quadrupole)
    except InputError:  # the field of view is too narrow to have one
        return {}
    bound = dict(zip("xyz", expected.dipole_error.tolist(), strict=True))
    if point["towards"]:
        axis = unit_vector(*point["towards"])
        bound["axis"] = float(axis @ np.linalg.solve(expected.covariance[:3, :3], axis)) ** -0.5
    return bound
