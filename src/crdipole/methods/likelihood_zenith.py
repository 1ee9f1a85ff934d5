"""The likelihood given each event's zenith angle, which needs no model of the zenith acceptance.

It is the ln L of `likelihood`, where g is the mean of f over azimuth and sidereal time at the
event's own zenith angle.
"""

from crdipole.data.observation import Seen
from crdipole.fitting.estimate import Estimates
from crdipole.fitting.expectation import Expectation, FromLocalDirections, FromZenithAngles
from crdipole.fitting.interface import method
from crdipole.methods.likelihood import plainest
from crdipole.methods.likelihood_local import joint_fit


@method(FromZenithAngles, needs=("zenith",), mixes=True)
def fit(*sites: Seen, quadrupole: bool = False, free_rate: tuple[int, ...] = ()) -> Estimates:
    """The events need zenith angles, or times from which they follow.

    In a joint fit, an observatory that has neither is held against its exposure. Local maps, and
    the observatories whose places in the list are in `free_rate`, add only to d_x and d_y, as in
    `likelihood_local`.
    """
    return joint_fit([_best(seen, i in free_rate) for i, seen in enumerate(sites)], quadrupole)


def _best(seen: Seen, free_rate: bool) -> Expectation:
    if seen.kind == "local" or (free_rate and seen.has_local_angles):
        return FromLocalDirections(seen, zenith_rings=seen.kind == "local")
    return FromZenithAngles(seen) if seen.has_zenith_angles else plainest(seen)
