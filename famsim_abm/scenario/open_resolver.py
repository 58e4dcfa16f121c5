"""This module resolves a scenario of the open model, and warns where its rates are unrealistic."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from famsim_abm.rates.regime import Regime
from famsim_abm.scenario import stated_rates
from famsim_abm.scenario.expected import RegimeHistory
from famsim_abm.scenario.plan import Period, Plan, StableStart, spans_in_words
from famsim_abm.scenario.resolver import FromFiles, Resolver
from famsim_abm.scenario.validation import Source
from famsim_abm.settings import RateSettings, ScenarioSettings

_CHILD_BRIDES_BELOW = 15
_NEGLIGIBLE = 1e-4  # a yearly probability of marrying, as fitted curves leave in their tails


class OpenResolver(Resolver):
    """This resolver solves the open model's yearly probabilities."""

    def __init__(self, settings: ScenarioSettings, raw: Mapping[str, Any], source: Source) -> None:
        super().__init__(settings, raw, source)
        self._histories: dict[str, RegimeHistory] = {}

    def plan(self) -> Plan:
        plan = super().plan()
        return replace(plan, notes=(*plan.notes, *cautions(plan)))

    def _regime(
        self,
        rates: RateSettings,
        from_files: FromFiles,
        years: int,
        number: int,
        group: str,
    ) -> Any:
        assert not isinstance(self.start, StableStart)
        fresh = RegimeHistory(self.start, group, self.shares.get(group, 1.0))
        history = self._histories.setdefault(group, fresh)
        with self.blaming(self._where("mortality", number, group)):
            mortality = stated_rates.mortality_from(rates.mortality, from_files[0], self.note)
        with self.blaming(self._where("marriage", number, group)):
            marriage = stated_rates.marriage_from(rates.marriage, self.sources, self.note)
        with self.blaming(self._where("partition", number, group)):
            partition = stated_rates.partition_from(rates.partition)
        stand_in = stated_rates.paper_fertility(mortality)
        regime = Regime(mortality, marriage, stand_in, partition, rates)
        is_burn_in = self.settings.period[number].burn_in
        is_resampled = self.settings.start.scale_to is not None and not is_burn_in

        def solved(settled_under: Regime) -> Regime:
            fertility = stated_rates.fertility_from(
                rates.fertility,
                from_files[1],
                regime,
                years,
                lambda: history.population(settled_under, is_resampled),
                self.note,
            )
            return replace(regime, fertility=fertility)

        with self.blaming(self._where("fertility", number, group)):
            result = solved(regime)
            if history.projected and not history.regimes:
                # The population before the first period should have settled under its own rates.
                history.projected.clear()
                result = solved(result)
        result = replace(
            result, fertility=stated_rates.with_stopping(result.fertility, rates.stopping)
        )
        history.regimes.append((result, years))
        return result


def cautions(plan: Plan) -> list[str]:
    """Return warnings of what an open plan's rates imply, and no real population has."""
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
