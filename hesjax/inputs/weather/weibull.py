"""The Weibull distribution of wind speed."""

import numpy as np
from scipy import optimize, special


def weibull_fit(speeds_m_s: np.ndarray) -> tuple[float, float]:
    """Fit shape k and scale c by the method of moments, which unlike maximum likelihood allows calm hours."""
    mean, variance = float(np.mean(speeds_m_s)), float(np.var(speeds_m_s))

    def excess(shape: float) -> float:
        return special.gamma(1 + 2 / shape) / special.gamma(1 + 1 / shape) ** 2 - 1 - variance / mean**2

    if mean == 0 or excess(0.1) * excess(100) > 0:
        return np.nan, np.nan
    shape = optimize.brentq(excess, 0.1, 100)
    return shape, mean / float(special.gamma(1 + 1 / shape))


def weibull_speeds_m_s(shape: float, scale_m_s: float, count: int = 100_000) -> np.ndarray:
    """Evenly spaced quantiles of the distribution, so that a mean over them is an expected value."""
    return scale_m_s * (-np.log1p(-(np.arange(count) + 0.5) / count)) ** (1 / shape)
