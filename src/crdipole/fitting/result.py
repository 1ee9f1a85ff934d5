"""The fit of one sky, as a user gets it."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from itertools import repeat
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from crdipole.errors import in_range
from crdipole.fitting.columns import columns_of
from crdipole.fitting.estimate import (
    Estimates,
    LinearEstimate,
    amplitude_limits,
    length_of,
    regions_hold,
)
from crdipole.fitting.intervals import ONE_SIGMA, direction_boundary
from crdipole.fitting.probability import significance_of
from crdipole.fitting.sums import p_value_of
from crdipole.sky.coordinates import TO_GALACTIC, Array, angles, separation, unit_vector
from crdipole.sky.flux import COMPONENTS, rotation_of_parameters, tensor_error, tensor_of

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Estimates):
    """A fitted flux. Amplitudes are fractions and angles are degrees, in J2000.

    A method that is blind to z gives (x, y) alone, and all that needs z is then NaN. A `level` is
    the probability that an interval or a region holds the truth. By default it is 68.3%, or 95%
    for an upper limit.

    Attributes:
        parameters: x, y and z, followed by Q's zz, yy, xy, xz and yz if a quadrupole was fitted.
            `names` names them; `likelihood_local` has other ones.
        covariance: That of the parameters.
        p_value: The probability that an isotropic sky gives a fit this far from zero.
        method: The method's name.
        events: The number of events that were used.
        goodness: A χ² of the data against this kind of flux, or None with too few events.
        axis_fit: The second fit of `chi2_rayleigh`, along the dipole's axis.
        warnings: What to know before quoting the result.
        linear: The estimate on which a likelihood's intervals rest.
        orbital_dipole: The dipole of the Earth's orbit that was taken off, or None.
        expected: Only a method's own estimates have these expectations.
    """

    orbital_dipole: Array | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        if not self.method:  # `fit` has checked those that it labels
            self._require_errors()

    @property
    def dipole(self) -> Array:
        """The vector (x, y, z)."""
        return np.append(self.parameters[: self._dimensions], np.nan)[:3]

    @property
    def dipole_error(self) -> Array:
        """The standard errors of x, y and z."""
        return np.append(np.sqrt(self.covariance.diagonal()[: self._dimensions]), np.nan)[:3]

    @property
    def amplitude(self) -> float:
        """|d|. Noise makes it too large on average; quote it with `amplitude_interval`."""
        return float(length_of(self.dipole))

    @property
    def equatorial_amplitude(self) -> float:
        """d_⊥, the length of (x, y)."""
        return float(length_of(self.parameters[:2]))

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

    @property
    def significance(self) -> float:
        """The p-value in Gaussian standard deviations, counting both tails: 2.7×10⁻³ is 3σ."""
        vector, covariance = self._gaussian
        chi2 = float(vector @ np.linalg.solve(covariance, vector))
        return significance_of(self.p_value, chi2, len(vector))

    @property
    def equatorial_p_value(self) -> float:
        """The probability of so large a d_⊥ if the true one is zero, whatever else the flux has."""
        return self._p_value_of(slice(0, 2))

    @property
    def z_p_value(self) -> float | None:
        """The probability of so large a d_z if the true one is zero, whatever else the flux has."""
        return self._p_value_of(slice(2, 3)) if "z" in self.names else None

    @property
    def quadrupole_p_value(self) -> float | None:
        """The probability of so large a quadrupole if the true one is zero, whatever the dipole."""
        return self._p_value_of(slice(self._dimensions, None)) if len(self.names) > 3 else None

    def _p_value_of(self, part: slice) -> float:
        vector, covariance = self._gaussian
        if len(vector[part]) == len(vector):
            return self.p_value
        return p_value_of(vector[part], covariance[part, part])

    def amplitude_interval(self, level: float = ONE_SIGMA) -> tuple[float, float]:
        """The amplitude's limits at this `level`. The lower one is 0 if isotropy is accepted."""
        return self._limits(3, level)

    def equatorial_interval(self, level: float = ONE_SIGMA) -> tuple[float, float]:
        """The limits of d_⊥ at this `level`. The lower one is 0 if d_⊥ = 0 is accepted."""
        return self._limits(2, level)

    def upper_limit(self, level: float = 0.95) -> float:
        """A one-sided limit on |d| at this `level`, never below the median isotropic sky's."""
        return self._limits(3, level, one_sided=True)[1]

    def equatorial_upper_limit(self, level: float = 0.95) -> float:
        """A one-sided limit on d_⊥ at this `level`, never below the median isotropic sky's."""
        return self._limits(2, level, one_sided=True)[1]

    def _limits(self, k: int, level: float, one_sided: bool = False) -> tuple[float, float]:
        if k > self._dimensions:
            return math.nan, math.nan
        low, high = amplitude_limits(self, k, _level(level), one_sided)
        return float(low), float(high)

    def _boundary(self, k: int, level: float, angles: int | None = None) -> Array | None:
        vector, covariance = self._gaussian
        if self._accepts_isotropy(k, _level(level)):
            return None
        widening = float(self.linear.widening) if self.linear else 1
        edge = direction_boundary(vector[:k], covariance[:k, :k], level, angles, widening)
        return None if edge is None else np.pad(edge, [(0, 3 - k), (0, 0)])

    def ra_interval(self, level: float = ONE_SIGMA) -> tuple[float, float]:
        """The western and eastern limit of the right ascension at this `level`, in degrees.

        The range may cross 0. It is (0, 360) if d_⊥ = 0 is accepted.
        """
        edge = self._boundary(2, level)
        if edge is None:
            return 0.0, 360.0
        first, second = angles(edge)[0].tolist()
        centre = float(angles([*self._gaussian[0][:2], 0])[0])
        return (first, second) if (centre - first) % 360 < 180 else (second, first)

    def dec_interval(self, level: float = ONE_SIGMA) -> tuple[float, float]:
        """The declination's limits at this `level`, or (−90, 90) if isotropy is accepted."""
        if self._dimensions < 3:
            return math.nan, math.nan
        edge = self._boundary(3, level, angles=1)
        if edge is None:
            return -90.0, 90.0
        dec = angles(edge)[1]
        low, high = float(dec.min()), float(dec.max())
        # The declination ends at the poles, so a true pole is tested as a whole direction.
        south, north = (self.holds_direction(np.array([0, 0, z]), level) for z in (-1.0, 1.0))
        return -90.0 if south else low, 90.0 if north else high

    def direction_region(self, level: float = ONE_SIGMA) -> tuple[Array, Array] | None:
        """(ra, dec) in degrees round the direction's region at this `level`; None for all the sky.

        For a method that is blind to z, these are the two limits of the right ascension.
        """
        edge = self._boundary(self._dimensions, level)
        return None if edge is None else angles(edge)

    def direction_radius(self, level: float = ONE_SIGMA) -> float:
        """The degrees that the region at this `level` reaches from the fit; 180 for all the sky."""
        edge = self.direction_region(level)
        if edge is None:
            return 180.0
        return float(separation(unit_vector(*edge), np.nan_to_num(self.dipole)).max())

    def holds_direction(self, vector: Array, level: float = ONE_SIGMA) -> bool:
        """Whether the region at this `level` holds the direction of a `vector` (x, y, z)."""
        return bool(regions_hold(self, np.asarray(vector, dtype=float), _level(level)))

    @property
    def quadrupole(self) -> Array | None:
        """The paper's tensor Q, if it was fitted. `likelihood_local` leaves its diagonal NaN."""
        return tensor_of(self.parameters) if "zz" in self.names else _blind_tensor(self.parameters)

    @property
    def quadrupole_error(self) -> Array | None:
        """The standard error of each element of Q."""
        errors = np.sqrt(self.covariance.diagonal())
        return tensor_error(self.covariance) if "zz" in self.names else _blind_tensor(errors)

    @property
    def quadrupole_axes(self) -> list[dict[str, float]] | None:
        """Q's eigenvalues from the largest down, each with the northern end of its axis."""
        if "zz" not in self.names:
            return None
        values, axes = np.linalg.eigh(tensor_of(self.parameters))
        ra, dec = angles(axes * np.where(axes[2] < 0, -1, 1))
        return [
            {"eigenvalue": float(values[i]), "ra": float(ra[i]), "dec": float(dec[i])}
            for i in (2, 1, 0)
        ]

    @property
    def quadrupole_eigenvalue_errors(self) -> Array | None:
        """The errors of Q along those axes. Noise pushes close eigenvalues apart."""
        if "zz" not in self.names:
            return None
        axes = np.linalg.eigh(tensor_of(self.parameters))[1][:, ::-1]
        slopes = np.einsum("in,ijk,jn->nk", axes, tensor_of(np.eye(8)), axes)
        return np.sqrt(np.vecdot(slopes @ self.covariance, slopes))

    def turned(self, matrix: Array) -> Self:
        """The same fit in other axes, into which the rotation `matrix` turns a vector."""
        turn, linear = rotation_of_parameters(matrix, len(self.parameters)), self.linear
        if linear is not None:
            b, scatter, mean, widening = linear
            mean = np.linalg.solve(turn.T, mean)
            linear = LinearEstimate(turn @ b, turn @ scatter @ turn.T, mean, widening)
        p, covariance = turn @ self.parameters, turn @ self.covariance @ turn.T
        p.flags.writeable = covariance.flags.writeable = False
        orbit = None if self.orbital_dipole is None else matrix @ self.orbital_dipole
        return replace(
            self, parameters=p, covariance=covariance, linear=linear, orbital_dipole=orbit
        )

    def to_dict(self) -> dict[str, Any]:
        """Everything, as `crdipole fit --json` prints it: None stands for what is not given."""

        def components(tensor: Array | None, values: Array) -> dict[str, float] | None:
            if tensor is None:
                return None
            own = {"xx_minus_yy": values[2]} if "xx_minus_yy" in self.names else {}
            return {name: tensor[at] for name, at in COMPONENTS.items()} | own

        def at_levels(function: Callable[[float], Any], *percents: int) -> dict[str, Any] | None:
            found = {str(n): function(ONE_SIGMA if n == 68 else n / 100) for n in percents}
            return None if np.isnan(found["95"]).any() else found

        axes, errors = self.quadrupole_axes, self.quadrupole_eigenvalue_errors
        if axes and errors is not None:
            axes = [axis | {"error": error} for axis, error in zip(axes, errors, strict=True)]
        standard_errors = np.sqrt(self.covariance.diagonal())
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
                "significance": self.significance,
                "amplitude_interval": at_levels(self.amplitude_interval, 68, 95),
                "upper_limit": at_levels(self.upper_limit, 95, 99),
                "equatorial_amplitude": self.equatorial_amplitude,
                "equatorial_p_value": self.equatorial_p_value,
                "equatorial_interval": at_levels(self.equatorial_interval, 68, 95),
                "equatorial_upper_limit": at_levels(self.equatorial_upper_limit, 95, 99),
                "ra_interval": at_levels(self.ra_interval, 68, 95),
                "dec_interval": at_levels(self.dec_interval, 68, 95),
                "direction_radius": at_levels(self.direction_radius, 68, 95),
                "quadrupole": components(self.quadrupole, self.parameters),
                "quadrupole_error": components(self.quadrupole_error, standard_errors),
                "quadrupole_p_value": self.quadrupole_p_value,
                "quadrupole_axes": axes,
                "covariance": self.covariance,
                "goodness": goodness,
                "axis_fit": self.axis_fit and self.axis_fit._asdict(),
                "warnings": self.warnings,
            }
        )

    def to_frame(self) -> "pd.DataFrame":
        """One row, with the columns of a study's fits.csv."""
        import pandas as pd

        return pd.DataFrame({"method": [self.method], **columns_of(self)})

    def __repr__(self) -> str:
        from crdipole.describe import describe_fit, labelled

        return labelled(f"{self.method}, {self.events:,} events", describe_fit(self.to_dict()))


def each_fit(stack: Estimates) -> Iterator[Fit]:
    """The fit of each sky."""

    def tests(columns: Any) -> Iterator[Any]:
        rows = zip(*(column.tolist() for column in columns), strict=True) if columns else repeat(())
        return (
            columns._make(r) if r and r[-1] > 0 and not math.isnan(r[0]) else None for r in rows
        )

    linears = map(LinearEstimate, *stack.linear) if stack.linear else repeat(None)
    numbers = zip(stack.parameters, stack.covariance, stack.p_value.tolist(), strict=True)
    labels: Any = {"method": stack.method, "events": stack.events, "warnings": stack.warnings}
    for row, goodness, along, linear in zip(
        numbers, tests(stack.goodness), tests(stack.axis_fit), linears, strict=False
    ):
        yield Fit(*row, goodness=goodness, axis_fit=along, linear=linear, **labels)


def _blind_tensor(values: Array) -> Array | None:
    return tensor_of(np.array([np.nan] * 5 + [*values[3:]])) if len(values) > 3 else None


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
