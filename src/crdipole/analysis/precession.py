"""What it costs to hold J2000 directions against an exposure round the pole of their own day."""

import math

from crdipole.event_sums import isotropic
from crdipole.events import Events
from crdipole.exposure import Exposure

# The pole moves towards right ascension 0 by 20.04 seconds of arc a year (IAU 1976).
_RADIANS_A_YEAR = math.radians(20.04 / 3600)


def precession_warnings(events: Events, exposure: Exposure) -> list[str]:
    """A warning with the false d_x that the tilt gives, once that is half of d_x's error."""
    if events.time is None:
        return []
    years = events.time.mean() / (365.25 * 86400) - 30
    mean, covariance = isotropic(exposure, False)
    shift = years * _RADIANS_A_YEAR * mean[2] / covariance[0, 0]
    if abs(shift) < 0.5 / math.sqrt(len(events) * covariance[0, 0]):
        return []
    return [
        f"The Earth's axis has precessed since 2000, which the exposure does not allow for. If the "
        f"directions are J2000, that shifts d_x by about {100 * shift:+.2f}%. Coordinates of each "
        "event's own date avoid it."
    ]
