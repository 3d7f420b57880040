"""95% confidence intervals."""

import math

from scipy.special import betaincinv, ndtri

TAIL = 0.025
Z_95 = float(-ndtri(TAIL))


def clopper_pearson(errors: float, trials: float) -> tuple[float, float]:
    """The exact binomial interval (Clopper and Pearson, Biometrika 26, 1934).

    >>> [f"{end:.3e}" for end in clopper_pearson(100, 10**6)]
    ['8.136e-05', '1.216e-04']
    """
    low = betaincinv(errors, trials - errors + 1, TAIL) if errors > 0 else 0.0
    high = betaincinv(errors + 1, trials - errors, 1 - TAIL) if errors < trials else 1.0
    return float(low), float(high)


def normal_interval(total: float, norm: float, count: int) -> tuple[float, float, float]:
    """The mean of `count` values from their sum and root sum of squares, and its interval."""
    if norm == 0:
        return 0.0, 0.0, 0.0
    mean = total / count
    error = norm / count * math.sqrt(max(1 - (total / norm) ** 2 / count, 0))
    return mean, mean - Z_95 * error, mean + Z_95 * error
