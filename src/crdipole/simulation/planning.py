"""What an observatory can expect to measure, from the Fisher matrix."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from crdipole.detector.exposure import Exposure
from crdipole.errors import InputError, in_range
from crdipole.sky.coordinates import Array
from crdipole.sky.flux import PARAMETERS, Flux, basis

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Forecast:
    """The method `likelihood`'s expected precision and power.

    A detection at nσ is a p-value below the two tails of a Gaussian: 2.7×10⁻³ for 3σ, and
    5.7×10⁻⁷ for 5σ.

    Attributes:
        events: The number of events at all sites together.
        covariance: The Cramér–Rao bound, in the order of `Fit.parameters`.
        signal: The χ² against isotropy that the flux adds to that of the noise.
        equatorial: The same forecast for d_x and d_y alone, on which the analysis of an array on
            the ground rests its claim.
    """

    events: float
    covariance: Array
    signal: float
    equatorial: "Forecast | None" = None

    @property
    def dipole_error(self) -> Array:
        """The standard errors of x, y and z."""
        return np.sqrt(self.covariance.diagonal()[:3])

    def detection_chance(self, sigma: float) -> float:
        """How likely a detection is.

        Args:
            sigma: The significance of a detection, in standard deviations.

        Returns:
            The probability that the data reach it.
        """
        from scipy.special import chndtr

        # Beyond this signal the chance is 1, and SciPy's series would not end.
        signal = min(self.signal, 1e5)
        return float(1 - chndtr(self._threshold(sigma), len(self.covariance), signal))

    def events_needed(self, sigma: float, chance: float = 0.5) -> float:
        """How many events a detection takes, if they are shared among the sites as now.

        Args:
            sigma: The significance of a detection, in standard deviations.
            chance: The probability with which the data should reach it.

        Returns:
            The number of events. It is infinite for an isotropic flux.
        """
        from scipy.special import chndtrinc

        miss = 1 - in_range("chance", chance, 0.05, 0.999999)
        needed = chndtrinc(self._threshold(sigma), len(self.covariance), miss)
        return math.ceil(self.events * needed / self.signal) if self.signal > 0 else math.inf

    def _threshold(self, sigma: float) -> float:
        from scipy.special import chdtri

        tails = math.erfc(in_range("sigma", sigma, 2, 30) / math.sqrt(2))
        return float(chdtri(len(self.covariance), tails))

    def to_dict(self) -> dict[str, Any]:
        """As `crdipole forecast --json` prints it."""
        errors = np.sqrt(self.covariance.diagonal()).tolist()
        return {
            "events": self.events,
            "dipole_error": errors[:3],
            "quadrupole_error": dict(zip(PARAMETERS[3:], errors[3:], strict=False)) or None,
            "covariance": self.covariance.tolist(),
            "detection": self._detections(),
            "equatorial_detection": self.equatorial and self.equatorial._detections(),
        }

    def _detections(self) -> list[dict[str, Any]]:
        def needed(sigma: int, chance: float) -> float | None:
            return self.events_needed(sigma, chance) if self.signal > 0 else None

        return [
            {
                "sigma": sigma,
                "chance": self.detection_chance(sigma),
                "events_for_50_percent": needed(sigma, 0.5),
                "events_for_90_percent": needed(sigma, 0.9),
            }
            for sigma in (3, 5)
        ]

    def to_frame(self) -> "pd.DataFrame":
        """One row for 3σ and one for 5σ, each with the errors."""
        import pandas as pd

        pairs = zip(PARAMETERS, np.sqrt(self.covariance.diagonal()), strict=False)
        errors = {f"{'q_' * (len(name) > 1)}{name}_error": error for name, error in pairs}
        return pd.DataFrame(self._detections()).assign(events=self.events, **errors)

    def __repr__(self) -> str:
        from crdipole.describe import describe_forecast, labelled

        return labelled(
            f"Forecast for {self.events:,.0f} events", describe_forecast(self.to_dict())
        )


def forecast(
    exposure: Exposure | Sequence[Exposure],
    flux: Flux | None = None,
    events: float | Sequence[float] = 30_000,
    *,
    quadrupole: bool = False,
) -> Forecast:
    """The expected errors, and the probability of a detection.

    Args:
        exposure: What the observatory sees, or a list of several.
        flux: The true flux. By default it is isotropic.
        events: The number of events at each site, or a list with one for each.
        quadrupole: Whether a quadrupole is fitted as well.

    Returns:
        The forecast.
    """
    exposures = [exposure] if isinstance(exposure, Exposure) else list(exposure)
    counts = [in_range("events", count, 1, 1e18) for count in np.ravel(events)]
    if len(counts) == 1:
        counts *= len(exposures)
    if not counts or len(counts) != len(exposures):
        raise InputError("Give one number of events for each site, or one that holds for each.")
    k = 8 if quadrupole else 3
    score, (fisher, isotropic) = np.zeros(k), np.zeros((2, k, k))
    for site, count in zip(exposures, counts, strict=True):
        vectors, weights = site.grid()
        f, rate = basis(vectors, quadrupole), (flux or Flux()).at(vectors).clip(min=1e-9)
        mean, norm = f @ weights, rate @ weights
        scores, centred = f / rate - mean[:, None] / norm, f - mean[:, None]
        fisher += count * (scores * (weights * rate / norm)) @ scores.T
        isotropic += count * (centred * weights) @ centred.T
        score += count * centred @ (weights * (rate - 1) / norm)
    if np.linalg.cond(fisher) > 1e13:
        raise InputError("So narrow a field of view cannot tell the parameters apart. Widen it.")
    bound, noise = np.linalg.inv(fisher), np.linalg.inv(isotropic)
    b = noise @ score

    def of_first(k: int, equatorial: Forecast | None = None) -> Forecast:
        signal = float(b[:k] @ np.linalg.solve(noise[:k, :k], b[:k]))
        # What rounding leaves of a flux along the Earth's axis is no signal.
        seen = abs(b[:k]).max() > 1e-12
        return Forecast(sum(counts), bound[:k, :k], signal if seen else 0.0, equatorial)

    return of_first(k, of_first(2))
