"""The likelihood given each event's zenith angle, which needs no model of the zenith acceptance.

It is the ln L of `likelihood`, where g is the mean of f over azimuth and sidereal time at the
event's own zenith angle.
"""

from crdipole.checks.acceptance import near_pole
from crdipole.fitting import Estimates, FromLocalDirections, FromZenithAngles, Observation, method
from crdipole.fitting.expectation import Expectation
from crdipole.methods.likelihood import plainest
from crdipole.methods.likelihood_local import joint_fit


@method(FromZenithAngles, needs=("zenith",), mixes=True)
def fit(
    *sites: Observation, quadrupole: bool = False, free_rate: tuple[int, ...] = ()
) -> Estimates:
    """The events need zenith angles, or times from which they follow.

    In a joint fit, an observatory that has neither, or whose exposure is a map, is held against
    its exposure; near a pole, only in right ascension. Local maps, and the observatories whose
    places in the list are in `free_rate`, add only to d_x and d_y, as in `likelihood_local`.
    """
    return joint_fit(
        [_best(seen, i in free_rate, len(sites) > 1) for i, seen in enumerate(sites)], quadrupole
    )


def _best(seen: Observation, free_rate: bool, is_joint: bool) -> Expectation:
    if seen.kind == "local" or (free_rate and seen.has_local_angles):
        return FromLocalDirections(seen, zenith_rings=seen.kind == "local")
    # A map may hold a mask, which no acceptance in zenith angle can describe.
    if seen.has_zenith_angles and not (is_joint and seen.exposure.map is not None):
        return FromZenithAngles(seen)
    return plainest(seen, free_declinations=near_pole(seen.exposure))
