"""The simple methods that a projection must beat, and how errors are measured."""

from typing import Any

import numpy as np
import pandas as pd

from famsim_abm.measures.households.un_classes import SIZE_CLASSES
from famsim_abm.rates.schedule import Floats

ADULT = 20
SIZES = list(SIZE_CLASSES)
_SMALLEST_SHARE = 0.05  # per cent, so that it has a logarithm


def adults_share(persons: Floats) -> Floats:
    """From [..., sex, age]."""
    return np.asarray(persons[..., ADULT:].sum(axis=(-2, -1)) / persons.sum(axis=(-2, -1)))


def size_curves(observed: pd.DataFrame) -> list[list[float]]:
    """For each size class, a cubic of its log share in the log mean size."""
    rows = observed.dropna(subset=["mean_size", *SIZES])
    shares = np.log(rows[SIZES].clip(lower=_SMALLEST_SHARE))
    return list(np.polyfit(np.log(rows["mean_size"]), shares, 3).T.tolist())


def at_mean_size(base: Any, mean: Any, curves: list[list[float]]) -> dict[str, Any]:
    """The observed size classes, moved along the curves to another mean size."""
    was, now = (np.log(np.clip(size, 1.8, 10)) for size in (base["mean_size"], mean))
    shares = {
        name: base[name] * np.exp(np.polyval(curve, now) - np.polyval(curve, was))
        for name, curve in zip(SIZES, curves, strict=True)
    }
    total = sum(shares.values())
    return {"mean_size": mean} | {name: 100 * share / total for name, share in shares.items()}


def mean_size_error(found: Any, observed: Any) -> Any:
    """In per cent, with its sign."""
    return 100 * (found["mean_size"] / observed["mean_size"] - 1)


def total_variation(found: Any, observed: Any) -> Any:
    """The per cent of households that would have to change their size class."""
    return sum(abs(found[name] - observed[name]) for name in SIZES) / 2
