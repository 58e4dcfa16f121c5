"""Running a scenario at the settings that a calibration tries."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from famsim_abm.core.errors import InputError
from famsim_abm.experiments.batch import Runner, continued, have_one_burn_in, reseeded
from famsim_abm.experiments.quantities import Quantity, is_of_a_year
from famsim_abm.experiments.reading import counting, read_quantities, stops
from famsim_abm.experiments.varied_settings import VariedSetting
from famsim_abm.population.table import Population
from famsim_abm.rates.schedule import Floats
from famsim_abm.scenario import Plan, Scenario
from famsim_abm.scenario.memory import projected_growth

_PERSON_YEARS_IN_A_TRIAL = 30_000_000
_FEWEST_REPLICATES, _MOST_REPLICATES = 8, 60
_MOST_PERSONS_KEPT = 5_000_000  # in the burn-ins that trials reuse
# High fertility through a long burn-in would make a single trial take hours.
_MOST_GROWTH_IN_WORK = 20


class Trials:
    """Runs the scenario at the settings that the search asks for, always on the same seeds."""

    def __init__(
        self,
        scenario: Scenario,
        varied: Sequence[VariedSetting],
        quantities: Sequence[Quantity],
        seeds: list[int],
        runner: Runner,
    ) -> None:
        self.scenario, self.varied, self.quantities = scenario, varied, quantities
        self.seeds, self.runner = seeds, runner
        self.first = min(quantity.first for quantity in quantities)
        self.end = max(
            scenario.plan.first_year + 1, *(q.last + is_of_a_year(q.measure) for q in quantities)
        )
        self.stops = stops(quantities, scenario.plan)
        self.most_work = max(
            _MOST_GROWTH_IN_WORK * projected_growth(scenario.plan).person_years,
            10 * _PERSON_YEARS_IN_A_TRIAL / len(seeds),
        )
        self.pools: list[Population] = []
        runner.expected = len(seeds) * (6 + 3 * len(varied))

    def scenario_at(self, settings: Floats) -> Scenario:
        keys = (setting.key for setting in self.varied)
        return self.scenario.with_settings(dict(zip(keys, settings.tolist(), strict=True)))

    def simulate(self, settings: Floats) -> Floats:
        whole = self.scenario_at(settings).plan
        self.runner.check(whole, bool(self.stops))
        if projected_growth(whole).person_years > self.most_work:
            raise InputError("at these settings the population grows too large to calibrate")
        # The length of the search is not known, so the bar always leaves room for the check.
        self.runner.expected = max(self.runner.expected, self.runner.done + 3 * len(self.seeds))
        values = self._measure(whole, self._plans)
        for quantity, missing in zip(self.quantities, np.isnan(values).sum(axis=0), strict=True):
            if missing:
                cause = "nobody was there to measure. Start with a larger population"
                if quantity.measure.startswith(("kin.", "situation.", "widows.")):
                    cause = (
                        "nobody was there to measure, or their kin are not all known. Start "
                        "earlier, or with a larger population"
                    )
                raise InputError(
                    f"{quantity} has no value in {missing} of {len(values)} runs, since {cause}"
                )
        return values

    def on_other_seeds(self, whole: Plan, seeds: list[int]) -> Floats:
        return self._measure(whole, partial(reseeded, seeds=seeds))

    def _measure(self, whole: Plan, by_seed: Callable[[Plan], list[Plan]]) -> Floats:
        whole, read = (
            counting(whole, self.quantities),
            partial(read_quantities, self.quantities),
        )
        by_end = [
            self.runner.all(by_seed(whole.until(end)), read, keep_population=end in self.stops)
            for end in sorted({*self.stops, self.end})
        ]
        # Where two runs of one seed both give a quantity, they give the same.
        return np.asarray(np.fmax.reduce(by_end))

    def _plans(self, plan: Plan) -> list[Plan]:
        """Each seed's burn-in is kept from trial to trial, if the settings do not touch it."""
        # Own rules may keep things in mind that no table holds.
        is_needed_whole = self.first < plan.burn_in_end or self.runner.rules
        if is_needed_whole or not have_one_burn_in([plan, self.scenario.plan]):
            return reseeded(plan, self.seeds)
        growth = projected_growth(plan)
        held = growth.ever_lived_before_scaling or growth.ever_lived or growth.peak_before_scaling
        persons = held * len(self.seeds)
        if not self.pools and persons <= _MOST_PERSONS_KEPT:
            self.pools = self.runner.burn_in(plan, self.seeds)
        plans = reseeded(plan, self.seeds)
        if not self.pools:
            return plans
        return [
            continued(one, pool) if len(pool) else one
            for one, pool in zip(plans, self.pools, strict=True)
        ]


def usual_replicates(plan: Plan) -> int:
    affordable = round(_PERSON_YEARS_IN_A_TRIAL / max(projected_growth(plan).person_years, 1))
    return min(max(affordable, _FEWEST_REPLICATES), _MOST_REPLICATES)
