"""Estimate Sobol's shares of a measure's variance, with the simulation's noise set apart.

Saltelli's scheme makes, for each sample, a run at one draw of the factors, one run for each factor
with that factor alone drawn again, and one with all of them drawn again. Here the scheme has one
more factor, which changes nothing, and every run has its own seed. So that factor's total index is
the share of noise. Noise adds just as much to every other total index, from which it is taken off,
and nothing to those of the first order.
"""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtri, ndtri, stdtrit

from famsim_abm.core.draws import derived_seed
from famsim_abm.measures.yearly import ratio
from famsim_abm.rates.schedule import Floats

_RESAMPLES = 1000
_PERCENTILES = {"p2_5": 0.025, "p10": 0.1, "median": 0.5, "p90": 0.9, "p97_5": 0.975}
INDEX_COLUMNS = tuple(
    order + part for order in ("first_order", "total") for part in ("", "_lower", "_upper")
)


def runs_in_a_sample(factors: int) -> int:
    return factors + 3


def draws(factors: int, samples: int, seed: int) -> Floats:
    """Return draws that are spread evenly from 0 to 1, as [run, factor]."""
    from SALib.sample import sobol

    shares = sobol.sample(
        _problem(factors), samples, calc_second_order=False, seed=_salib_seed(seed)
    )
    return np.asarray(shares[:, :factors])


def indices(values: Floats, factors: int, seed: int) -> pd.DataFrame:
    """Return a row of indices for each factor and a last one for noise, given a value for each
    run of `draws`."""
    from SALib.analyze import sobol

    found = sobol.analyze(
        _problem(factors),
        values,
        calc_second_order=False,
        num_resamples=_RESAMPLES,
        keep_resamples=True,
        seed=_salib_seed(seed),
    )
    # The estimate, and under it those of the bootstrap.
    first, total = (np.vstack([found[name], found[f"{name}_conf_all"]]) for name in ("S1", "ST"))
    total[:, :-1] -= total[:, -1:]
    first[:, -1] = total[:, -1]
    columns = []
    for shares in (first, total):
        reach = ndtri(0.975) * shares[1:].std(axis=0, ddof=1)
        columns += [shares[0], shares[0] - reach, shares[0] + reach]
    return pd.DataFrame(dict(zip(INDEX_COLUMNS, columns, strict=True)))


def spread(values: Floats, factors: int) -> dict[str, Any]:
    """Return the columns of a table of spreads, from values whose first axis is the run. Missing
    values are left out."""
    runs = pd.DataFrame(values.reshape(len(values), -1))
    by_sample = runs.to_numpy().reshape(-1, runs_in_a_sample(factors), runs.shape[1])
    on_other_seed = by_sample[:, -2] - by_sample[:, 0]
    pairs = np.isfinite(on_other_seed).sum(axis=0)
    noise = ratio(np.nansum(on_other_seed**2, axis=0), 2 * pairs)
    # Measured from one of the values, so that equal values have a spread of exactly zero.
    variance = (runs - runs.max()).var().to_numpy()
    below, above = _reach_of_settings(by_sample - runs.mean().to_numpy(), variance, noise, pairs)
    percentiles = runs.quantile(list(_PERCENTILES.values())).to_numpy()
    return {
        "mean": runs.mean().to_numpy(),
        **dict(zip(_PERCENTILES, percentiles, strict=True)),
        "std_dev": np.sqrt(variance),
        "std_dev_settings": np.sqrt(np.maximum(variance - noise, 0)),
        "std_dev_noise": np.sqrt(noise),
        "runs": runs.count().to_numpy(),
        "std_dev_settings_lower": np.sqrt(np.maximum(variance - noise - below, 0)),
        "std_dev_settings_upper": np.sqrt(np.maximum(variance - noise, 0) + above),
    }


def _reach_of_settings(
    deviations: Floats, variance: Floats, noise: Floats, pairs: Any
) -> tuple[Floats, Floats]:
    """Return how far the 95% interval of the variance less the noise reaches, below and above.

    It joins the intervals of the two by Zou and Donner's method (2008). The runs of a sample share
    settings, so the variance's own is found from its scatter between samples.
    """
    squares = pd.DataFrame(ratio(np.nansum(deviations**2, 1), np.isfinite(deviations).sum(1)))
    of_variance = (
        stdtrit(squares.count().to_numpy() - 1, 0.975) * squares.sem().to_numpy() * (variance > 0)
    )
    most, least = (noise * pairs / chdtri(pairs, share) for share in (0.975, 0.025))
    # Few samples often miss the tails, and their scatter then looks small. So above, it reaches at
    # least as far as for normal values, of which a sample has two with independent settings.
    freedom = 2 * squares.count().to_numpy() - 1
    upward = np.maximum(of_variance, variance * (freedom / chdtri(freedom, 0.975) - 1))
    return np.hypot(of_variance, most - noise), np.hypot(upward, noise - least)


def _problem(factors: int) -> dict[str, Any]:
    names = list(map(str, range(factors + 1)))
    return {"num_vars": len(names), "names": names, "bounds": [[0, 1]] * len(names)}


def _salib_seed(seed: int) -> int:
    """Return a seed for SALib. It is never 0, which SALib takes for no seed."""
    return derived_seed(seed, 0) | 1
