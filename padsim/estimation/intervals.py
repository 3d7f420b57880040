"""95% confidence intervals."""

from scipy.special import betaincinv

TAIL = 0.025


def clopper_pearson(errors: float, trials: float) -> tuple[float, float]:
    """The exact binomial interval (Clopper and Pearson, Biometrika 26, 1934).

    >>> [f"{end:.3e}" for end in clopper_pearson(100, 10**6)]
    ['8.136e-05', '1.216e-04']
    """
    low = betaincinv(errors, trials - errors + 1, TAIL) if errors > 0 else 0.0
    high = betaincinv(errors + 1, trials - errors, 1 - TAIL) if errors < trials else 1.0
    return float(low), float(high)
