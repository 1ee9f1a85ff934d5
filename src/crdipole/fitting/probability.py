"""The χ² distribution, in closed form: importing SciPy would take longer than 500 fits."""

import math
from functools import cache
from statistics import NormalDist

# A check that comes out less likely than this gives a warning.
RARE = 0.01


def chi2_tail(chi2: float, dof: int) -> float:
    """P(χ² ≥ chi2) for whole degrees of freedom (Abramowitz and Stegun 26.4.4 and 26.4.5)."""
    half = chi2 / 2
    if not math.isfinite(half):
        return math.nan if math.isnan(half) else float(half < 0)
    if half <= 0:
        return 1.0
    # Each term is taken from its logarithm, since the first ones may be too small for a float.
    powers, log = (dof % 2 / 2 + step for step in range(dof // 2)), math.log(half)
    total = sum(math.exp(power * log - half - math.lgamma(power + 1)) for power in powers)
    return min(total + dof % 2 * math.erfc(math.sqrt(half)), 1.0)


def significance_of(p_value: float, chi2: float = 0, dof: int = 1) -> float:
    """The number of standard deviations beyond which a Gaussian's two tails hold `p_value`.

    Where that is too small for a float, the asymptotic tail of the χ² gives it.
    """
    if p_value > 1e-300:
        return abs(NormalDist().inv_cdf(p_value / 2))
    chi2 = max(chi2, 1380)  # at which the tail is that small
    twice_log = chi2 - (dof - 2) * math.log(chi2 / 2) + 2 * math.lgamma(dof / 2)
    return math.sqrt(twice_log - math.log(math.pi * twice_log / 2))


@cache
def chi2_quantile(level: float, dof: int) -> float:
    """The χ² that is not exceeded with the probability `level`."""
    low, high = 0.0, 200.0 + 4 * dof
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (middle, high) if chi2_tail(middle, dof) > 1 - level else (low, middle)
    return high
