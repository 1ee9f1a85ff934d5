"""What the methods are built of. A new method needs only these names, which releases keep."""

from crdipole.data.observation import Observation
from crdipole.fitting.estimate import Estimates
from crdipole.fitting.expectation import (
    FromExposure,
    FromLocalDirections,
    FromZenithAngles,
    isotropic,
)
from crdipole.fitting.method_decorator import method
from crdipole.fitting.sums import from_linear, moments, propagated

__all__ = [
    "Estimates",
    "FromExposure",
    "FromLocalDirections",
    "FromZenithAngles",
    "Observation",
    "from_linear",
    "isotropic",
    "method",
    "moments",
    "propagated",
]
