"""Women at 60 who are widows without a son, with an interval that allows for clustering."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from famsim_abm.core.codes import NOBODY, MaritalStatus, Origin
from famsim_abm.measures.kin import REASONS, KinCount, Obstacle
from famsim_abm.measures.members import Members
from famsim_abm.population.table import Index, Population

YOUNGEST, OLDEST = 58, 62
MEASURES = ("widow without a living son", "widow without a son at home", "widow")

# Sums over lines of descent, each with its weight of women, n, and of cases, y.
SUMS = ("women", "copies", "lines", "n", "y", "nn", "ny", "yy", "squared_weights")


def women_at_sixty(members: Members) -> Index:
    """Their rows."""
    return np.flatnonzero(~members.is_male & (members.age >= YOUNGEST) & (members.age <= OLDEST))


def count_widows(
    population: Population, sons: KinCount, women: Index, weights: NDArray[np.float64] | None
) -> NDArray[np.float64]:
    """[measure, sum] over these women. The sums add across whole lines of descent."""
    rows = population.rows.take(women)
    weight = np.ones(len(women)) if weights is None else weights[women]
    line = pd.factorize(np.where(rows["founder"] == NOBODY, rows["household"], rows["founder"]))[0]
    is_widow = rows["marital_status"] == MaritalStatus.WIDOWED
    none_at_home = is_widow & (sons.at_home[women] == 0)
    copies = (rows["origin"] == Origin.RESAMPLED).sum()
    n = np.bincount(line, weight)
    sums = []
    for is_case in (none_at_home & (sons.elsewhere[women] == 0), none_at_home, is_widow):
        y = np.bincount(line, weight * is_case)
        lines = np.count_nonzero(n)
        sums.append(
            [len(rows), copies, lines, n.sum(), y.sum(), n @ n, n @ y, y @ y, weight @ weight]
        )
    return np.array(sums, np.float64)


def widows_table(sums: NDArray[np.float64], obstacles: list[Obstacle]) -> pd.DataFrame:
    """`obstacles` are those that keep any of the women's sons elsewhere from being counted."""
    named = (dict(zip(SUMS, values, strict=True)) for values in sums)
    shares = [_share(name, values, obstacles) for name, values in zip(MEASURES, named, strict=True)]
    return pd.DataFrame(shares).astype({"reason": "string"})


def _share(measure: str, sums: dict[str, float], obstacles: list[Obstacle]) -> dict[str, Any]:
    share = {"measure": measure, "women": int(sums["women"])}
    share |= dict.fromkeys(("pct", "pct_low", "pct_high"), np.nan)
    if not sums["n"]:
        return share | {"reason": f"no woman is aged {YOUNGEST} to {OLDEST}"}
    if obstacles and measure == MEASURES[0]:
        return share | {"reason": REASONS[obstacles[0]]}
    share["pct"] = 100 * sums["y"] / sums["n"]
    for applies, why in (
        (Obstacle.PART_OF_POPULATION in obstacles, "lines of descent may not be whole"),
        (sums["copies"] > 0, "resampled women are copies of one another"),
        (sums["lines"] < 2, "the women all belong to one line of descent"),
    ):
        if applies:
            return share | {"reason": f"no interval: {why}"}
    low, high = _interval(sums)
    return share | {"pct_low": 100 * low, "pct_high": 100 * high, "reason": None}


def _interval(sums: dict[str, float]) -> tuple[float, float]:
    """Clopper and Pearson's 95% interval, at the sample size that clustering and weights leave."""
    from scipy.special import betaincinv

    share, lines = min(sums["y"] / sums["n"], 1.0), sums["lines"]
    residuals = sums["yy"] - 2 * share * sums["ny"] + share**2 * sums["nn"]
    variance = lines / (lines - 1) * residuals / sums["n"] ** 2
    size = sums["n"] ** 2 / sums["squared_weights"]
    if 0 < share < 1 and variance > 0:
        size = min(size, share * (1 - share) / variance)
    cases, others = share * size, (1 - share) * size
    low = betaincinv(cases, others + 1, 0.025) if cases else 0.0
    high = betaincinv(cases + 1, others, 0.975) if others else 1.0
    return float(low), float(high)
