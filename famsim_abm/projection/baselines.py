"""These are the simple methods that a projection must beat, and the measures of its errors."""

from typing import Any

import numpy as np
import pandas as pd

from famsim_abm.measures.catalogue.households import SIZE_CLASSES
from famsim_abm.rates.schedule import Floats

ADULT = 20  # the youngest age that counts as adult
SIZES = list(SIZE_CLASSES)
_SMALLEST_SHARE = 0.05  # per cent, so that it has a logarithm
_MEAN_SIZES_ON_CURVES = 1.8, 10  # beyond these, a cubic would run wild


def adults_share(persons: Floats) -> Floats:
    """Return the share of adults among persons who are counted as [..., sex, age]."""
    return np.asarray(persons[..., ADULT:].sum(axis=(-2, -1)) / persons.sum(axis=(-2, -1)))


def size_with_constant_adults(mean_size: float, adults_shares: Floats) -> Floats:
    """Return each year's mean size, if households keep the first year's number of adults."""
    return np.asarray(mean_size * adults_shares[0] / adults_shares)


def size_curves(observed: pd.DataFrame) -> list[list[float]]:
    """Return for each size class the cubic that gives its log share from the log mean size."""
    rows = observed.dropna(subset=["mean_size", *SIZES])
    shares = np.log(rows[SIZES].clip(lower=_SMALLEST_SHARE))
    return list(np.polyfit(np.log(rows["mean_size"]), shares, 3).T.tolist())


def at_mean_size(base: Any, mean: Any, curves: list[list[float]]) -> dict[str, Any]:
    """Return the size classes of the observation `base`, moved along the curves to another mean
    size."""
    was, now = (np.log(np.clip(size, *_MEAN_SIZES_ON_CURVES)) for size in (base["mean_size"], mean))
    shares = {
        name: base[name] * np.exp(np.polyval(curve, now) - np.polyval(curve, was))
        for name, curve in zip(SIZES, curves, strict=True)
    }
    total = sum(shares.values())
    return {"mean_size": mean} | {name: 100 * share / total for name, share in shares.items()}


def mean_size_error(found: Any, observed: Any) -> Any:
    """Return by how many per cent the mean size that was found is above the observed one."""
    return 100 * (found["mean_size"] / observed["mean_size"] - 1)


def total_variation(found: Any, observed: Any) -> Any:
    """Return the per cent of households that would have to change size class for the two to
    agree."""
    return sum(abs(found[name] - observed[name]) for name in SIZES) / 2
