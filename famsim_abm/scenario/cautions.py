"""What the paper's rates imply and no real population has. The rates stand, and the run warns."""

from collections.abc import Iterator

import numpy as np

from famsim_abm.scenario.plan import Period, Plan, spans_in_words

_CHILD_BRIDES_BELOW = 15
_NEGLIGIBLE = 1e-4  # a yearly probability of marrying, as fitted curves leave in their tails


def cautions(plan: Plan) -> list[str]:
    if plan.circles:
        return []
    return [*_child_brides(plan), *_certain_first_births(plan)]


def _child_brides(plan: Plan) -> Iterator[str]:
    youngest, periods, gap = _CHILD_BRIDES_BELOW, [], 0
    for period in plan.periods:
        for marriage in (regime.marriage for regime in period.regimes):
            brides = np.flatnonzero(marriage.first_marriage > _NEGLIGIBLE) + 1 - marriage.age_gap
            if len(brides) and brides[0] < _CHILD_BRIDES_BELOW:
                youngest, gap = min(youngest, brides[0]), max(gap, marriage.age_gap)
                periods.append(period)
    if periods:
        yield (
            f"The ages of marriage give wives as young as {youngest}{_when(periods, plan)}. With "
            f"marriage.min_age = {_CHILD_BRIDES_BELOW - 1 + gap} for men, no bride is under "
            f"{_CHILD_BRIDES_BELOW}."
        )


def _certain_first_births(plan: Plan) -> Iterator[str]:
    ages, periods, is_by_parity = [], [], False
    for period in plan.periods:
        for birth in (regime.fertility.birth for regime in period.regimes):
            certain = np.flatnonzero(birth[:, 0] >= 1)
            if len(certain):
                ages += certain.tolist()
                periods.append(period)
                is_by_parity |= bool((birth[:, 0] > birth[:, -1]).any())
    if periods:
        yield (
            f"A first birth is certain for a childless wife aged {spans_in_words(ages)}"
            f"{_when(periods, plan)}. "
            + (
                "The paper's formula does that at low fertility; fertility.max_pf = 0.2 avoids it."
                if is_by_parity
                else "The fertility asked for is as much as the wives of those ages can bear."
            )
        )


def _when(periods: list[Period], plan: Plan) -> str:
    if len(set(map(id, periods))) == len(plan.periods):
        return ""
    years = [y for p in periods if not p.burn_in for y in range(p.first_year, p.end_year)]
    parts = ["the burn-in" * any(period.burn_in for period in periods), spans_in_words(years)]
    return ", in " + " and ".join(filter(None, parts))
