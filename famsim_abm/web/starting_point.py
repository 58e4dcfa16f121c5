"""Where a run on the page begins: after the burn-in, and at a size that the page can hold."""

from dataclasses import dataclass, field, replace
from functools import lru_cache

from famsim_abm.compile_cache import can_compile
from famsim_abm.core.errors import InputError
from famsim_abm.measures.households import HouseholdCounts
from famsim_abm.measures.kinship import KinCounts
from famsim_abm.measures.outcome import Outcome
from famsim_abm.measures.tallies import Counts, Tallies
from famsim_abm.model import FamsimModel
from famsim_abm.own_rules import OwnRules
from famsim_abm.population.circles import each_circle, joined
from famsim_abm.population.resampling import Resampling
from famsim_abm.population.table import Population
from famsim_abm.scenario import Plan, Scenario
from famsim_abm.scenario.circle_starts import scaled_circles
from famsim_abm.scenario.memory import projected_growth
from famsim_abm.web.controls import LABELS, Controls
from famsim_abm.web.sizing import opening_year, sized_for_the_page

_MOST_PERSONS_IN_BURN_IN = 1_000_000
# The agents take a third of a second for this many, so loading the compiled engine would not pay.
_MOST_PERSON_YEARS_ON_AGENTS = 50_000


@dataclass(frozen=True)
class StartingPoint:
    scenario: Scenario  # with the controls' changes: what `famsim run` would be given
    plan: Plan  # the rest of it from `year` on; under own rules, all of it
    before: Tallies | None  # the years of the burn-in
    resampled_from: tuple[int, int] | None
    notes: tuple[str, ...]
    year: int  # that the page opens on
    rules: OwnRules
    kin: KinCounts = field(default_factory=KinCounts)  # as counted during the burn-in
    households: HouseholdCounts = field(default_factory=HouseholdCounts)  # likewise


def find_starting_point(offered: Scenario, controls: Controls, rules: OwnRules) -> StartingPoint:
    """Run the burn-in under the controls, or raise `InputError` if they cannot be run."""
    is_closed = offered.plan.circles is not None
    controls.check_model("closed" if is_closed else "open")
    base, scenario, notes = sized_for_the_page(offered, controls)
    scenario = rules.applied_to(scenario)
    whole = scenario.plan

    year = opening_year(whole)
    plan, before, resampled_from = whole, None, None
    kin, households = KinCounts(), HouseholdCounts()
    if rules:  # they may keep things in mind that no table holds, so the model does the burn-in
        notes += (f"The rules are your own: {', '.join(rules.names)}.",)
    elif not is_closed or year > whole.first_year:
        plan, before, resampled_from = _after_burn_in(base, whole)
        if is_closed:
            burn_in = _burn_in(base, whole.seed)
            kin, households = _counts_before(burn_in, year)
            notes += burn_in.notes
    if _groups_overrule(offered, controls):
        notes += ("A group that states a rate of its own keeps it, whatever the controls say.",)
    return StartingPoint(
        scenario, plan, before, resampled_from, notes, year, rules, kin, households
    )


def _after_burn_in(
    base: Scenario, whole: Plan
) -> tuple[Plan, Tallies | None, tuple[int, int] | None]:
    """The rest of the plan, the burn-in's tallies, and the size of any pool that was resampled."""
    before, resampled_from = None, None
    if whole.first_year < whole.burn_in_end < whole.last_year:
        outcome = _burn_in(base, whole.seed)
        if not outcome.population:
            raise InputError(
                f"under seed {whole.seed} the population dies out during the burn-in; try another "
                "seed, or start from more persons",
                whole.label,
            )
        population = outcome.population
        before = outcome.tallies.between(whole.first_year, whole.burn_in_end - 1)
    else:
        population = whole.start_population()
    if whole.scale_to and population.year == whole.burn_in_end:
        resampled_from = len(population), population.household_count
        if whole.circles:
            copies = scaled_circles(whole, list(each_circle(population)))
            population = joined([copy.population() for copy in copies if copy.population])
        else:
            population = _resampled(population, whole.scale_to, whole.seed)

    if isinstance(whole.start, Population):  # a survey's own ids, which a run keeps as columns
        population = replace(population, sources=whole.start.sources)
    return whole.resumed(population), before, resampled_from


def _counts_before(burn_in: Outcome, year: int) -> tuple[KinCounts, HouseholdCounts]:
    """Return the burn-in's counts without its last year, which the page's model counts too."""

    def earlier(by_year: dict[int, Counts]) -> dict[int, Counts]:
        return {counted: counts for counted, counts in by_year.items() if counted < year}

    kin = KinCounts(*map(earlier, vars(burn_in.kin or KinCounts()).values()))
    return kin, HouseholdCounts(earlier((burn_in.households or HouseholdCounts()).by_year))


@lru_cache(maxsize=8)
def _burn_in(scenario: Scenario, seed: int) -> Outcome:
    """Run the burn-in unscaled, so that it serves every visitor and every rate that they set."""
    plan = replace(scenario.plan.until(scenario.plan.burn_in_end).unscaled(), seed=seed)
    growth = projected_growth(plan)
    if growth.peak > _MOST_PERSONS_IN_BURN_IN:
        raise InputError(
            f"the burn-in would pass {_MOST_PERSONS_IN_BURN_IN:,} persons, too many for the page",
            plan.label,
        )
    if growth.person_years > _MOST_PERSON_YEARS_ON_AGENTS and can_compile():
        from famsim_abm.compiled import simulate

        return simulate(plan)
    model = FamsimModel(plan)
    model.run_until()
    return model._outcome()


def _resampled(pool: Population, persons: int, seed: int) -> Population:
    population = Resampling.to_size(pool, persons, seed).build()
    if not len(population):
        raise InputError(f"{persons} is too few for a whole household", place=LABELS["persons"])
    return population


def _groups_overrule(scenario: Scenario, controls: Controls) -> bool:
    stated = scenario.to_dict()
    groups = [g for table in (stated, *stated["period"]) for g in table.get("groups", {}).values()]
    return any(key.split(".")[0] in group for key in controls.settings() for group in groups)
