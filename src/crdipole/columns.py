"""Many fits of one method as columns, with their intervals worked out together."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from crdipole.coordinates import Array, angles
from crdipole.flux import COMPONENTS, tensor_error, tensor_of
from crdipole.intervals import ONE_SIGMA, amplitude_interval

if TYPE_CHECKING:
    from crdipole.result import Fit

COLUMNS = (
    *("x", "y", "z", "x_error", "y_error", "z_error", "amplitude", "ra", "dec", "p_value"),
    *("amplitude_low", "amplitude_high", "amplitude_low_95", "amplitude_high_95"),
    *("xy_covariance", "xz_covariance", "yz_covariance", "chi2", "dof", "goodness_p_value"),
    *("axis_amplitude", "axis_error", "axis_chi2", "axis_bins"),
    *(f"q_{name}" for name in COMPONENTS),
    *(f"q_{name}_error" for name in COMPONENTS),
)


def columns_of(fits: Sequence["Fit"]) -> dict[str, Array]:
    """An array for each of `COLUMNS`, with NaN where the method gives no value."""
    columns = {name: np.full(len(fits), np.nan) for name in COLUMNS}
    if not fits:
        return columns
    p = np.array([fit.parameters for fit in fits])
    covariance = np.array([fit.covariance for fit in fits])
    for i, name in enumerate("xyz"[: p.shape[1]]):
        columns[name], columns[f"{name}_error"] = p[:, i], np.sqrt(covariance[:, i, i])
        for j in range(i):
            columns[f"{'xyz'[j]}{name}_covariance"] = covariance[:, i, j]
    dipoles = np.array([columns[name] for name in "xyz"])
    columns["amplitude"] = np.sqrt((dipoles**2).sum(axis=0))
    columns["ra"], columns["dec"] = angles(dipoles)
    columns["p_value"] = np.array([fit.p_value for fit in fits])

    if p.shape[1] >= 3:
        for suffix, level in [("", ONE_SIGMA), ("_95", 0.95)]:
            limits = amplitude_interval(p[:, :3], covariance[:, :3, :3], level)
            columns[f"amplitude_low{suffix}"], columns[f"amplitude_high{suffix}"] = limits
    if p.shape[1] > 3:
        tensor, error = tensor_of(p.T), tensor_error(covariance)
        for name, at in COMPONENTS.items():
            columns[f"q_{name}"], columns[f"q_{name}_error"] = tensor[at], error[at]

    goodness = [(*f.goodness, f.goodness.p_value) if f.goodness else [np.nan] * 3 for f in fits]
    columns["chi2"], columns["dof"], columns["goodness_p_value"] = np.array(goodness).T
    along = np.array([fit.axis_fit or [np.nan] * 4 for fit in fits]).T
    for name, values in zip(("amplitude", "error", "chi2", "bins"), along, strict=True):
        columns[f"axis_{name}"] = values
    return columns
