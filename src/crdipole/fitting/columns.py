"""Many fits of one method as columns, with their intervals worked out together."""

from collections.abc import Sequence

import numpy as np

from crdipole.fitting.estimate import Estimate, amplitude_limits, length_of, stacked
from crdipole.fitting.intervals import ONE_SIGMA
from crdipole.sky.coordinates import Array, angles
from crdipole.sky.flux import COMPONENTS, tensor_error, tensor_of

COLUMNS = (
    *("x", "y", "z", "x_error", "y_error", "z_error", "amplitude", "ra", "dec", "p_value"),
    *("amplitude_low", "amplitude_high", "amplitude_low_95", "amplitude_high_95"),
    *("xy_covariance", "xz_covariance", "yz_covariance", "chi2", "dof", "goodness_p_value"),
    *("axis_amplitude", "axis_error", "axis_chi2", "axis_bins"),
    *(f"q_{name}" for name in COMPONENTS),
    *(f"q_{name}_error" for name in COMPONENTS),
)
# For a method that is blind to z. They follow all the columns of release 1.0.
EQUATORIAL_COLUMNS = (
    *("equatorial_low", "equatorial_high", "equatorial_low_95", "equatorial_high_95"),
    *("q_xx_minus_yy", "q_xx_minus_yy_error"),
)


def columns_of(fits: Sequence[Estimate]) -> dict[str, Array]:
    """An array for each column, with NaN where the method gives no value."""
    columns = {name: np.full(len(fits), np.nan) for name in COLUMNS + EQUATORIAL_COLUMNS}
    if not fits:
        return columns
    stack = stacked(fits)
    p, covariance, k = stack.parameters, stack.covariance, 3 if "z" in stack.names else 2
    for i, name in enumerate("xyz"[:k]):
        columns[name], columns[f"{name}_error"] = p[:, i], np.sqrt(covariance[:, i, i])
        for j in range(i):
            columns[f"{'xyz'[j]}{name}_covariance"] = covariance[:, i, j]
    dipoles = np.array([columns[name] for name in "xyz"])
    columns["amplitude"] = length_of(dipoles.T)
    columns["ra"], columns["dec"] = angles(dipoles)
    columns["p_value"] = np.asarray(stack.p_value)

    prefix = "amplitude" if k == 3 else "equatorial"
    for suffix, level in [("", ONE_SIGMA), ("_95", 0.95)]:
        limits = amplitude_limits(stack, k, level)
        columns[f"{prefix}_low{suffix}"], columns[f"{prefix}_high{suffix}"] = limits
    for i, name in enumerate(stack.names[k:], k):
        columns[f"q_{name}"], columns[f"q_{name}_error"] = p[:, i], np.sqrt(covariance[:, i, i])
    if "zz" in stack.names:
        tensor, error = tensor_of(p.T), tensor_error(covariance)
        for name, at in COMPONENTS.items():
            columns[f"q_{name}"], columns[f"q_{name}_error"] = tensor[at], error[at]

    goodness = [(*f.goodness, f.goodness.p_value) if f.goodness else [np.nan] * 3 for f in fits]
    columns["chi2"], columns["dof"], columns["goodness_p_value"] = np.array(goodness).T
    along = np.array([fit.axis_fit or [np.nan] * 4 for fit in fits]).T
    for name, values in zip(("amplitude", "error", "chi2", "bins"), along, strict=True):
        columns[f"axis_{name}"] = values
    return columns
