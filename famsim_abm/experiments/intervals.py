"""Estimate means over replicates, with standard errors and Student's 95% intervals."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from famsim_abm.rates.schedule import Floats


def t_95(degrees_of_freedom: Any) -> Any:
    """Return how many standard errors a 95% interval reaches to each side."""
    return stdtrit(np.where(np.asarray(degrees_of_freedom) > 0, degrees_of_freedom, np.nan), 0.975)


def estimates(values: Floats) -> dict[str, NDArray[Any]]:
    """Return the columns of a table of means, from values whose first axis is the replicate.

    A replicate in which a value is missing is left out of that value's row, and `replicates`
    says how many are left. One replicate gives a mean and nothing else.
    """
    values = values.reshape(len(values), -1)
    count = np.isfinite(values).sum(axis=0)
    # Measured from one of the values, so that equal values have a spread of exactly zero.
    origin = np.fmax.reduce(values, axis=0)
    mean = origin + np.nansum(values - origin, axis=0) / np.where(count > 0, count, np.nan)
    variance = np.nansum((values - mean) ** 2, axis=0) / np.where(count > 1, count - 1, np.nan)
    error = np.sqrt(variance / np.maximum(count, 1))
    reach = t_95(count - 1) * error
    return {
        "mean": mean,
        "std_error": error,
        "lower": mean - reach,
        "upper": mean + reach,
        "std_dev": np.sqrt(variance),
        "replicates": count,
    }


def paired_differences(a: Floats, b: Floats) -> dict[str, NDArray[Any]]:
    """Estimate B less A replicate by replicate, beside the error that unrelated seeds would have
    left."""
    is_pair = np.isfinite(a) & np.isfinite(b)
    of_a, of_b = (estimates(np.where(is_pair, side, np.nan)) for side in (a, b))
    paired = estimates(b - a)
    unpaired = np.hypot(of_a["std_error"], of_b["std_error"])
    return {
        "mean_a": of_a["mean"],
        "mean_b": of_b["mean"],
        "difference": paired["mean"],
        **{name: paired[name] for name in ("std_error", "lower", "upper")},
        "unpaired_std_error": unpaired,
        "narrowing": unpaired / np.where(paired["std_error"] > 0, paired["std_error"], np.nan),
        "replicates": paired["replicates"],
    }
