"""The flux that reaches the Earth: Φ(n) = 1 + d·n + ½ nᵀQn = 1 + p·f(n)."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from crdipole.errors import InputError, in_range
from crdipole.sky.coordinates import Array, unit_vector

# The order of p: the dipole, then the paper's five components of Q, with Q_xx = −Q_yy − Q_zz.
PARAMETERS = ("x", "y", "z", "zz", "yy", "xy", "xz", "yz")
COMPONENTS = {"xx": (0, 0), "yy": (1, 1), "zz": (2, 2), "xy": (0, 1), "xz": (0, 2), "yz": (1, 2)}

# The terms that vary with right ascension, as rows of factors for the eight terms f. The third is
# (x² − y²)/4.
LOCAL_PARAMETERS = ("x", "y", "xx_minus_yy", "xy", "xz", "yz")
LOCAL_TERMS = np.eye(8)[[0, 1, 4, 5, 6, 7]] * np.array([1, 1, -0.5, 1, 1, 1])[:, None]


def basis(vectors: Array, quadrupole: bool = True) -> Array:
    """f(n), one row a parameter (Mollerach and Roulet 2005, section 5)."""
    if not quadrupole:
        return vectors
    x, y, z = vectors
    return np.array([x, y, z, (z * z - x * x) / 2, (y * y - x * x) / 2, x * y, x * z, y * z])


def blind_terms(f: Array) -> Array:
    """Those of the terms f that vary with right ascension. The terms lie along the axis −2."""
    return f[..., :2, :] if f.shape[-2] == 3 else LOCAL_TERMS @ f


def blind_part(size: int) -> Array:
    """The matrix that turns three or eight parameters into those of a fit that is blind to z."""
    if size == 3:
        return np.eye(2, 3)
    blind = np.linalg.pinv(LOCAL_TERMS).T
    blind[2, 3] = -1  # Q_xx − Q_yy = −Q_zz − 2 Q_yy
    return blind


def parameter_names(size: int) -> tuple[str, ...]:
    """The names of a fit's parameters, which their number decides."""
    return (LOCAL_PARAMETERS if size == len(LOCAL_PARAMETERS) else PARAMETERS)[:size]


def time_harmonics(sidereal_time: Array, quadrupole: bool = True) -> Array:
    """T(t): the rows 1, cos t, sin t and, for a quadrupole, cos 2t and sin 2t. t is in degrees."""
    t = sidereal_time * (np.pi / 180)
    cos, sin = np.cos(t), np.sin(t)
    second = [cos * cos - sin * sin, 2 * sin * cos] if quadrupole else []
    return np.array([np.ones_like(t), cos, sin, *second])


def linear_map(before: Array, after: Array) -> Array:
    """The matrix that turns the rows `before` into the rows `after`, which depend on them."""
    return np.linalg.lstsq(before.T, after.T)[0].T


@cache
def rotation_of_basis() -> Array:
    """W, with f_k(n) = Σ_ab W_kab f_a(n₀) T_b(t), as the sky turns a local direction from n₀ to n.

    n₀ is where that direction points at the sidereal time 0, and n where it points at t.
    """
    ra, dec, t = (grid.ravel() for grid in np.mgrid[0:360:72, -60:90:30, 0:360:72])
    products = basis(unit_vector(ra, dec))[:, None] * time_harmonics(t)
    turned = basis(unit_vector(ra + t, dec))
    return linear_map(products.reshape(40, -1), turned).round(12).reshape(8, 8, 5)


def tensor_of(parameters: Array) -> Array:
    """The symmetric, traceless Q that the last five of the eight parameters stand for."""
    zz, yy, xy, xz, yz = parameters[3:]
    return np.array([[-yy - zz, xy, xz], [xy, yy, yz], [xz, yz, zz]])


def as_eight(parameters: Array) -> Array:
    """Any method's parameters, along the last axis, as all eight. What it lacks is zero."""
    if parameters.shape[-1] == len(LOCAL_TERMS):
        return np.vecmat(parameters, LOCAL_TERMS)
    return np.vecmat(parameters, np.eye(8)[: parameters.shape[-1]])


def rotation_of_parameters(matrix: Array, size: int) -> Array:
    """What a rotation of the axes does to `size` parameters.

    Parameters that are blind to z follow only its turn about the pole.
    """
    if size not in (3, 8):
        cos, sin = matrix[:2, 0] / np.hypot(*matrix[:2, 0])
        matrix = np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])
    if size <= 3:
        return matrix[:size, :size]
    vectors = unit_vector(*(grid.ravel() for grid in np.mgrid[0:360:72, -60:90:30]))
    terms = as_eight(np.eye(size))
    return linear_map(terms @ basis(matrix @ vectors), terms @ basis(vectors)).T


def tensor_error(covariance: Array) -> Array:
    """The standard errors of Q's elements, (3, 3, ...), from covariances of p, (..., 8, 8)."""
    slopes = tensor_of(np.eye(8))
    return np.sqrt(
        [[(covariance * np.outer(s, s)).sum(axis=(-2, -1)) for s in row] for row in slopes]
    )


@dataclass(frozen=True, init=False)
class Flux:
    """A dipole `vector` and a quadrupole `tensor`, in equatorial axes. `Flux()` is isotropic.

    Adding two fluxes adds their anisotropies. A flux that is negative anywhere is refused.

    Args:
        vector: d, as fractions. x points to right ascension 0, and z to the north pole.
        tensor: Q, which is symmetric and traceless, in the same axes.
    """

    parameters: tuple[float, ...]
    maximum: float

    def __init__(self, vector: ArrayLike = (0, 0, 0), tensor: ArrayLike | None = None) -> None:
        d = np.asarray(vector, dtype=float)
        q = np.zeros((3, 3)) if tensor is None else np.asarray(tensor, dtype=float)
        if d.shape != (3,) or q.shape != (3, 3) or not np.isfinite(d.sum() + q.sum()):
            raise InputError("A flux takes a vector of 3 and a tensor of 3×3 finite numbers.")
        if abs(q - q.T).max() > 1e-9 or abs(q.trace()) > 1e-9:
            raise InputError(
                "The quadrupole must be symmetric, with xx + yy + zz = 0; "
                f"this one has the trace {q.trace():g} and differs from its transpose by "
                f"{abs(q - q.T).max():g}."
            )
        lowest = 1 + _minimum(d, q)
        if lowest < -1e-9:
            raise InputError(
                f"The flux would be negative in part of the sky, down to {lowest:.3g} times its "
                f"mean. Scale the amplitudes by {1 / (1 - lowest):.3g} or less."
            )
        p = [*d, *(q[COMPONENTS[name]] for name in PARAMETERS[3:])]
        object.__setattr__(self, "parameters", tuple(map(float, p)))
        object.__setattr__(self, "maximum", 1 - _minimum(-d, -q))

    @classmethod
    def dipole(cls, amplitude: float, *, ra: float, dec: float) -> "Flux":
        """Φ = 1 + a cos γ (eq. 2), with γ measured from the direction `ra`, `dec` in degrees.

        The `amplitude` a is a fraction: 5% is 0.05.
        """
        size = in_range("The dipole's amplitude", amplitude, 0, 1, " (5% is 0.05)")
        return cls(size * _axis(ra, dec))

    @classmethod
    def quadrupole(cls, amplitude: float, *, ra: float, dec: float) -> "Flux":
        """Φ = 1 + (Q/2)(3 cos²γ − 1) (eq. 13), with γ measured from the axis `ra`, `dec`.

        The `amplitude` Q is a fraction, and the angles are in degrees.
        """
        size = in_range("The quadrupole's amplitude", amplitude, -1, 2)
        axis = _axis(ra, dec)
        return cls(tensor=size * (3 * np.outer(axis, axis) - np.eye(3)))

    @classmethod
    def from_parameters(cls, parameters: ArrayLike) -> "Flux":
        """The flux with a fit's eight `parameters`: x, y, z and Q's zz, yy, xy, xz and yz."""
        p = np.asarray(parameters, dtype=float)
        return cls(p[:3], tensor_of(p))

    @property
    def vector(self) -> Array:
        """d."""
        return np.array(self.parameters[:3])

    @property
    def tensor(self) -> Array:
        """Q."""
        return tensor_of(np.array(self.parameters))

    def __add__(self, other: "Flux") -> "Flux":
        return Flux(self.vector + other.vector, self.tensor + other.tensor)

    def __call__(self, *, ra: ArrayLike, dec: ArrayLike) -> Array:
        """Φ over its mean on the whole sky, at `ra` and `dec` in degrees."""
        vectors = unit_vector(ra, dec)
        return self.at(vectors.reshape(3, -1)).reshape(vectors.shape[1:])

    def at(self, vectors: Array) -> Array:
        """The same towards equatorial unit `vectors` (3, n), in their own precision."""
        f = basis(vectors, any(self.parameters[3:]))
        flux = np.array(self.parameters[: len(f)], dtype=f.dtype) @ f
        flux += 1
        return flux


def _axis(ra: float, dec: float) -> Array:
    return unit_vector(
        in_range("ra", ra, -360, 360, " degrees"), in_range("dec", dec, -90, 90, " degrees")
    )


def _minimum(d: Array, q: Array) -> float:
    """The least value of d·n + ½ nᵀQn over unit vectors n.

    With a Lagrange multiplier μ below Q's eigenvalues q_i, it is the largest value of
    ½ (μ − Σ d_i²/(q_i − μ)), which is found by halving. Any μ gives a safe bound.
    """
    size = float(np.linalg.norm(d))
    if not q.any():
        return -size
    eigenvalues, axes = np.linalg.eigh(q)
    squares, gaps = (d @ axes) ** 2, eigenvalues - eigenvalues[0]
    low, high = 0.0, size + 1e-12  # the bounds of q_0 − μ
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (middle, high) if (squares / (gaps + middle) ** 2).sum() > 1 else (low, middle)
    return float(eigenvalues[0] - high - (squares / (gaps + high)).sum()) / 2
