"""How far the flaws of an array can move its dipole.

A flaw multiplies the acceptance by 1 + g, and so adds N ⟨g f⟩ to an observatory's score. To first
order the fit then moves by (Σ information)⁻¹ Σ score. All observatories are given the same flaw,
which is the worst case.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from crdipole.analysis.questions import FLAWS
from crdipole.detector.local_sky import LocalSky, flat_array_zeniths, local_sky
from crdipole.fitting.expectation import Expectation, FromZenithAngles
from crdipole.fitting.result import Fit
from crdipole.sky.coordinates import Array
from crdipole.sky.flux import basis, blind_terms


@dataclass(frozen=True)
class Systematics:
    """A budget of systematic errors.

    Attributes:
        shifts: For each flaw that is included, the most that it moves d_x, d_y and d_z. An
            unmeasured d_z is NaN.
        total: Their sum in quadrature, or None if no flaw is included.
        errors: The same for the amplitude and its equatorial part, and for `ra` and `dec` in
            degrees. Without d_z there is neither `amplitude` nor `dec`.
        not_included: The names of the other flaws.
        reasons: Why each of those is not included.
    """

    shifts: dict[str, Array]
    total: Array | None
    errors: dict[str, float]
    reasons: dict[str, str]

    @property
    def not_included(self) -> list[str]:
        return list(self.reasons)

    def to_dict(self) -> dict[str, Any]:
        """With None for NaN."""

        def plain(vector: Array) -> list[float | None]:
            return [None if np.isnan(part) else part for part in vector.tolist()]

        return {
            "shifts": {name: plain(shift) for name, shift in self.shifts.items()},
            "total": None if self.total is None else plain(self.total),
            "errors": self.errors,
            "not_included": self.not_included,
            "reasons": self.reasons,
        }


def budget(
    sizes: Mapping[str, float],
    fit: Fit,
    expected: Sequence[Expectation],
    dipole: Array,
    index: float | None,
) -> Systematics:
    """The budget for the stated `sizes` of the flaws.

    Args:
        sizes: By the names of `FLAWS`.
        fit: The recommended fit.
        expected: Its expectation for each observatory.
        dipole: The measured components of the dipole that is quoted.
        index: β of the energy law, if one was fitted.
    """
    k, moves, reasons = len(dipole), {}, {}
    for name in FLAWS:
        if name not in sizes:
            reasons[name] = "its size was not stated"
        elif name == "energy_scale":
            if index is None:
                reasons[name] = "its effect is not known without a fitted energy law"
            else:
                moves[name] = sizes[name] * index * dipole[None]
        elif (move := _RESPONSES[name](fit, expected)) is None:
            reasons[name] = "its effect is not known without the array's site and zenith range"
        else:
            moves[name] = sizes[name] * move[:, :k]
    if not moves:
        return Systematics({}, None, {}, reasons)

    def at_most(rows: Array) -> Array:
        """A flaw of unknown phase has two rows, and the worst phase adds them in quadrature."""
        return np.append(np.linalg.norm(rows, axis=0), np.nan)[:3]

    every, (x, y, z) = np.vstack(list(moves.values())), np.append(dipole, 0)[:3]
    flat, whole, degrees = np.hypot(x, y), np.linalg.norm(dipole), 180 / np.pi
    slopes = {"equatorial_amplitude": [x / flat, y / flat, 0], "ra": [-y, x, 0] / flat**2 * degrees}
    if k == 3:
        slopes["amplitude"] = dipole / whole
        slopes["dec"] = [-x * z / flat, -y * z / flat, flat] / whole**2 * degrees
    errors = {name: float(np.linalg.norm(every @ slope[:k])) for name, slope in slopes.items()}
    shifts = {name: at_most(rows) for name, rows in moves.items()}
    return Systematics(shifts, at_most(every), errors, reasons)


def shifts_per_tilt(
    fit: Fit, expected: Sequence[Expectation], tilted: Sequence[Expectation] = ()
) -> Array | None:
    """The change of the dipole if the arrays dip by 1° to the South, and if they dip to the West.

    A tilt τ towards the azimuth φ₀ has g = τ tan θ cos(φ − φ₀). For `likelihood_zenith` at one
    site, a dip to the South moves d_z by −τ ⟨tan θ sin θ⟩/(cos λ ⟨sin²θ⟩). By default all the
    observatories are `tilted`.
    """
    # A free acceptance takes up the tilt, and so do free declinations.
    moved = [e for e in tilted or expected if not e.is_blind]
    return _shifts(fit, expected, moved, lambda sky: -np.radians(sky.local[1::-1] / sky.local[2]))


def shifts_per_rate_wave(fit: Fit, expected: Sequence[Expectation]) -> Array | None:
    """The same for g = cos t and g = sin t. At one site, d_⊥ moves by cos λ ⟨cos θ⟩/⟨cos²δ⟩."""

    def waves(sky: LocalSky) -> Array:
        return np.array([np.cos(np.radians(sky.time)), np.sin(np.radians(sky.time))])

    return _shifts(fit, expected, [each for each in expected if not each.frees_rate], waves)


_RESPONSES: dict[str, Callable[..., Array | None]] = {
    "tilt": shifts_per_tilt,
    "rate_wave": shifts_per_rate_wave,
}


def _shifts(
    fit: Fit,
    expected: Sequence[Expectation],
    moved: Sequence[Expectation],
    gains: Callable[[LocalSky], Array],
) -> Array | None:
    """A row for each of two flaws g that reach the observatories `moved`; None if not known."""
    size = len(fit.names)
    scores = np.zeros((size, 2))
    for each in moved:
        exposure = each.seen.exposure
        if isinstance(each, FromZenithAngles):
            (events,) = each.groups(False).events
            zeniths = (np.arange(len(events)) + 0.5) * exposure.max_zenith / len(events)
        elif exposure.is_geometric:
            zeniths, events = (
                flat_array_zeniths(exposure, 50),
                np.full(50, each.seen.event_count / 50),
            )
        else:
            return None
        sky = local_sky(exposure, zeniths)
        f, g = basis(sky.vectors, size > 3).reshape(-1, sky.time.size), gains(sky)
        g = (g - (g * sky.weights).sum((2, 3), keepdims=True)) * sky.weights * events[:, None, None]
        scores += (f if "z" in fit.names else blind_terms(f[None])[0]) @ g.reshape(2, -1).T
    information = sum(each.information(size) for each in expected)
    return np.linalg.solve(information, scores).T[:, :3].round(12)
