"""What every method returns."""

import math
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from crdipole.coordinates import TO_GALACTIC, Array, angles, separation, unit_vector
from crdipole.errors import FitError, in_range
from crdipole.flux import COMPONENTS, tensor_error, tensor_of
from crdipole.intervals import ONE_SIGMA, amplitude_interval, direction_boundary
from crdipole.probability import chi2_tail

if TYPE_CHECKING:
    import pandas as pd


class Goodness(NamedTuple):
    """A χ² of the events against the fitted kind of flux."""

    chi2: float
    dof: int

    @property
    def p_value(self) -> float:
        """The probability of a χ² at least this large, if that flux describes the sky."""
        return chi2_tail(self.chi2, self.dof)


class AxisFit(NamedTuple):
    """The paper's χ² fit along one axis: a_m, Δa, the least χ², and n′, the bins that it used."""

    amplitude: float
    error: float
    chi2: float
    bins: int


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """A fitted flux. Amplitudes are fractions and angles are degrees, in J2000.

    `parameters` is (x, y, z), followed by Q's (zz, yy, xy, xz, yz) if a quadrupole was fitted,
    and `covariance` is theirs. A method that is blind to z gives (x, y) alone, and all that needs
    z is then NaN. `p_value` is the probability that an isotropic sky gives a fit this far from 0.
    """

    parameters: Array
    covariance: Array
    p_value: float
    _: KW_ONLY
    method: str = ""
    events: int = 0
    goodness: Goodness | None = None
    axis_fit: AxisFit | None = None
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if self.method:
            return  # `fit` is only labelling a result that has been through here
        finite = math.isfinite(self.parameters.sum() + self.covariance.sum() + self.p_value)
        variances = np.linalg.eigvalsh(self.covariance) if finite else np.zeros(1)
        if variances[0] <= 1e-9 * variances[-1] or variances[0] < 1e-13:
            raise FitError(
                "The events are too few, or too close together on the sky, to give the fit an "
                "error in every direction. Use more events or fewer parameters."
            )
        self.parameters.flags.writeable = self.covariance.flags.writeable = False

    @property
    def dipole(self) -> Array:
        """The vector (x, y, z)."""
        return np.append(self.parameters, np.nan)[:3]

    @property
    def dipole_error(self) -> Array:
        """The standard errors of x, y and z."""
        return np.append(np.sqrt(self.covariance.diagonal()), np.nan)[:3]

    @property
    def amplitude(self) -> float:
        """|d|. Noise makes it too large on average; quote it with `amplitude_interval`."""
        return math.hypot(*self.dipole)

    @property
    def equatorial_amplitude(self) -> float:
        """d_⊥, the length of (x, y)."""
        return math.hypot(*self.parameters[:2])

    @property
    def ra(self) -> float:
        """The dipole's right ascension."""
        return float(angles(self.dipole)[0])

    @property
    def dec(self) -> float:
        """The dipole's declination."""
        return float(angles(self.dipole)[1])

    @property
    def galactic(self) -> tuple[float, float]:
        """The dipole's Galactic longitude and latitude."""
        longitude, latitude = angles(TO_GALACTIC @ self.dipole)
        return float(longitude), float(latitude)

    def amplitude_interval(self, level: float = ONE_SIGMA) -> tuple[float, float]:
        """Limits that hold the true amplitude with this probability; from 0 with no signal."""
        return self._interval(3, level) if len(self.parameters) > 2 else (math.nan, math.nan)

    def equatorial_interval(self, level: float = ONE_SIGMA) -> tuple[float, float]:
        """The same for d_⊥."""
        return self._interval(2, level)

    def _interval(self, k: int, level: float) -> tuple[float, float]:
        limits = amplitude_interval(
            self.parameters[None, :k], self.covariance[None, :k, :k], _level(level)
        )
        return float(limits[0, 0]), float(limits[1, 0])

    def direction_region(self, level: float = ONE_SIGMA) -> tuple[Array, Array] | None:
        """(ra, dec) round the region that holds the true direction; None if it is the whole sky.

        For a method that is blind to z, these are the two limits of the right ascension.
        """
        edge = direction_boundary(self.parameters[:3], self.covariance[:3, :3], _level(level))
        return None if edge is None else angles(np.pad(edge, [(0, 3 - len(edge)), (0, 0)]))

    def direction_radius(self, level: float = ONE_SIGMA) -> float:
        """How far that region reaches from the fitted direction; 180 if it is the whole sky."""
        edge = self.direction_region(level)
        if edge is None:
            return 180.0
        return float(separation(unit_vector(*edge), np.nan_to_num(self.dipole)).max())

    @property
    def quadrupole(self) -> Array | None:
        """The tensor Q of the paper, if it was fitted."""
        return tensor_of(self.parameters) if len(self.parameters) > 3 else None

    @property
    def quadrupole_error(self) -> Array | None:
        """The standard error of each element of Q."""
        return tensor_error(self.covariance) if len(self.parameters) > 3 else None

    @property
    def quadrupole_axes(self) -> list[dict[str, float]] | None:
        """Q's eigenvalues from the largest down, each with the northern end of its axis."""
        if self.quadrupole is None:
            return None
        values, axes = np.linalg.eigh(self.quadrupole)
        ra, dec = angles(axes * np.where(axes[2] < 0, -1, 1))
        return [
            {"eigenvalue": float(values[i]), "ra": float(ra[i]), "dec": float(dec[i])}
            for i in (2, 1, 0)
        ]

    def to_dict(self) -> dict[str, Any]:
        """Everything, as `crdipole fit --json` prints it: None stands for what is not given."""

        def components(tensor: Array | None) -> dict[str, float] | None:
            return None if tensor is None else {k: tensor[at] for k, at in COMPONENTS.items()}

        def at_levels(function: Any) -> dict[str, Any] | None:
            found = {"68": function(ONE_SIGMA), "95": function(0.95)}
            return None if np.isnan(found["68"]).any() else found

        goodness = self.goodness and {**self.goodness._asdict(), "p_value": self.goodness.p_value}
        return _plain(
            {
                "events": self.events,
                "dipole": self.dipole,
                "dipole_error": self.dipole_error,
                "amplitude": self.amplitude,
                "ra": self.ra,
                "dec": self.dec,
                "l": self.galactic[0],
                "b": self.galactic[1],
                "p_value": self.p_value,
                "amplitude_interval": at_levels(self.amplitude_interval),
                "equatorial_amplitude": self.equatorial_amplitude,
                "equatorial_interval": at_levels(self.equatorial_interval),
                "direction_radius": at_levels(self.direction_radius),
                "quadrupole": components(self.quadrupole),
                "quadrupole_error": components(self.quadrupole_error),
                "quadrupole_axes": self.quadrupole_axes,
                "covariance": self.covariance,
                "goodness": goodness,
                "axis_fit": self.axis_fit and self.axis_fit._asdict(),
                "warnings": self.warnings,
            }
        )

    def to_frame(self) -> "pd.DataFrame":
        """One row, with the columns of a study's fits.csv."""
        import pandas as pd

        from crdipole.columns import columns_of

        return pd.DataFrame({"method": self.method, **columns_of([self])})

    def __repr__(self) -> str:
        from crdipole.describe import describe_fit, labelled

        return labelled(f"{self.method}, {self.events:,} events", describe_fit(self.to_dict()))


def _level(level: float) -> float:
    return in_range("The confidence level", level, 0.5, 0.999999, " (95% is 0.95)")


def _plain(value: Any) -> Any:
    """Plain Python values all the way down, with None for NaN."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and math.isnan(value) else value
