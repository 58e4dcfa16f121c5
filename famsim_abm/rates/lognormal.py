"""The displaced lognormal curve of women's ages at first marriage."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from famsim_abm.core.errors import InputError
from famsim_abm.rates.schedule import Floats


def share_married(ages: ArrayLike, u: float, sigma: float, start_age: float = 15.0) -> Floats:
    """The share married by each exact age, where ln(age - start_age) is normal(u, sigma)."""
    if not (np.isfinite([u, sigma, start_age]).all() and sigma > 0):
        raise InputError(f"a lognormal needs a finite u and a sigma above 0, not {u:g}, {sigma:g}")
    waited = np.maximum(np.asarray(ages, dtype=float) - start_age, 0.0)
    with np.errstate(divide="ignore", over="ignore"):
        return np.asarray(ndtr((np.log(waited) - u) / sigma), dtype=float)
