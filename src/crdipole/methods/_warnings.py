"""What a user should know before quoting any method's result."""

from collections.abc import Iterator, Sequence

from crdipole.describe import probability
from crdipole.event_sums import isotropic
from crdipole.events import Events
from crdipole.exposure import Exposure
from crdipole.probability import RARE
from crdipole.result import Fit, Goodness


def doubts(
    fit: Fit, goodness: Goodness | None, samples: Sequence[tuple[Events, Exposure]]
) -> Iterator[str]:
    """A warning for each reason why the errors may not mean what they say."""
    p, quadrupole = fit.parameters, len(fit.parameters) > 3
    if goodness and goodness.p_value < RARE:
        yield (
            f"A dipole{' and quadrupole' * quadrupole} does not describe this sky "
            f"(P {probability(goodness.p_value)}), so the errors may mean little: "
            f"{'' if quadrupole else 'fit a quadrupole too, or '}check the exposure."
        )
    # The rate is linear in p/(1 + p·⟨f⟩), so p is Gaussian only while that divisor is well known.
    mean = isotropic(max(samples, key=lambda sample: len(sample[0]))[1], quadrupole)[0][: len(p)]
    if p[:3] @ p[:3] > 1:
        yield "The amplitude is above 100%, which no real flux has. Its errors are a rough guide."
    elif mean @ fit.covariance @ mean > (0.1 * (1 + p @ mean)) ** 2:
        yield (
            "With so few events for this field of view the errors are lopsided, and a 95% "
            "interval may hold the truth only 85 to 90% of the time."
        )
