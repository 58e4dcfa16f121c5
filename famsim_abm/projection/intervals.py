"""80% intervals. Errors are normal in the logarithm of a mean, and in the angle of a share.

`is_mean` says which of the two a value is, and may be an array.
"""

from typing import Any

import numpy as np

from famsim_abm.projection.outlook import MEASURES, settled

Z, COVERED = 1.2816, 0.8
ARE_MEANS = np.array([[name.startswith("mean_")] for name in MEASURES])
_IN_BASE_YEAR = 0.15  # of the variance that no run explains


def scaled(is_mean: Any, value: Any) -> Any:
    angle = np.arcsin(np.sqrt(np.clip(value / 100, 0, 1)))
    return np.where(is_mean, np.log(np.maximum(value, 1e-3)), angle)


def variance_between(is_mean: Any, less: Any, more: Any) -> Any:
    """From values that are one standard deviation to either side."""
    return np.nan_to_num(((scaled(is_mean, more) - scaled(is_mean, less)) / 2) ** 2)


def growth(years_ahead: Any) -> Any:
    return _IN_BASE_YEAR + (1 - _IN_BASE_YEAR) * settled(years_ahead)


def bounds(is_mean: Any, mean: Any, variance: Any) -> tuple[Any, Any]:
    middle, half = scaled(is_mean, mean), Z * np.sqrt(variance)
    lower, upper = (
        np.where(is_mean, np.exp(end), 100 * np.sin(np.clip(end, 0, np.pi / 2)) ** 2)
        for end in (middle - half, middle + half)
    )
    return np.minimum(lower, mean), np.maximum(upper, mean)
