"""Where a run on the page begins: after the burn-in, and at a size that the page can hold."""

from dataclasses import dataclass, field, replace
from functools import lru_cache

from famsim_abm.compile_cache import can_compile
from famsim_abm.errors import InputError
from famsim_abm.measures.kinship import KinCounts
from famsim_abm.measures.outcome import Outcome
from famsim_abm.measures.tallies import Tallies
from famsim_abm.model import FamsimModel
from famsim_abm.own_rules import OwnRules
from famsim_abm.population.circles import each_circle, joined
from famsim_abm.population.resampling import Resampling
from famsim_abm.population.table import Population
from famsim_abm.scenario import Plan, Scenario
from famsim_abm.scenario.circle_starts import scaled_circles
from famsim_abm.scenario.memory import projected_growth
from famsim_abm.scenario.plan import Founders
from famsim_abm.web.controls import LABELS, MOST_PERSONS, Controls
from famsim_abm.web.sizing import check_closed_size, closed_for_the_page

_FEWEST_WHEN_CUT_DOWN, _MOST_WHEN_CUT_DOWN = 100, 10_000
_VAST = 10**18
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


def find_starting_point(offered: Scenario, controls: Controls, rules: OwnRules) -> StartingPoint:
    """Raises `InputError` for a setting that is out of reach, or a run too large for the page."""
    is_closed = offered.plan.circles is not None
    controls.check_model("closed" if is_closed else "open")
    base, notes = (
        closed_for_the_page(offered, controls.founder_count()) if is_closed else _cut_down(offered)
    )
    scenario = rules.applied_to(base.with_settings(controls.settings()))
    whole = scenario.plan
    if is_closed:
        check_closed_size(whole)
    if (whole.scale_to or 0) > MOST_PERSONS:
        raise InputError(
            f"the page holds at most {MOST_PERSONS:,} persons", place=LABELS["persons"]
        )
    can_scale = whole.scale_to and whole.burn_in_end < whole.last_year
    if "persons" in controls.changed() and not can_scale:
        raise InputError(
            "it applies where the burn-in ends, and this run is all before or all after that",
            place=LABELS["persons"],
        )

    year = whole.burn_in_end if whole.burn_in_end < whole.last_year else whole.first_year
    plan, before, resampled_from, kin = whole, None, None, KinCounts()
    if rules:  # they may keep things in mind that no table holds, so the model does the burn-in
        notes += (f"The rules are your own: {', '.join(rules.names)}.",)
    elif not is_closed or year > whole.first_year:
        plan, before, resampled_from = _after_burn_in(base, whole)
        if is_closed:
            kin = _kin_before(_burn_in(base, whole.seed), year)
    if (peak := projected_growth(plan).peak) > MOST_PERSONS:
        raise InputError(
            f"the population would grow to about {float(f'{peak:.3g}'):,.0f} persons, and the "
            f"page holds at most {MOST_PERSONS:,}. Start smaller, or run fewer years"
        )
    residence_rules = {
        regime.partition.rule for period in plan.periods for regime in period.regimes
    }
    if "critical_size" in controls.changed() and "shah" not in residence_rules:
        notes += ("The critical size matters only under the joint (Shah) residence rule.",)
    if "leaving" in controls.changed() and "constant" not in residence_rules:
        notes += ("The chance of partition matters only under the constant rule.",)
    if _groups_overrule(offered, controls):
        notes += ("A group that states a rate of its own keeps it, whatever the controls say.",)
    return StartingPoint(scenario, plan, before, resampled_from, notes, year, rules, kin)


def _after_burn_in(
    base: Scenario, whole: Plan
) -> tuple[Plan, Tallies | None, tuple[int, int] | None]:
    """The rest of the plan, the burn-in's tallies, and the size of any pool that was resampled."""
    before, resampled_from = None, None
    if whole.first_year < whole.burn_in_end < whole.last_year:
        outcome = _burn_in(base, whole.seed)
        if not outcome.population:
            raise InputError(
                f"under seed {whole.seed} the population dies out during the burn-in", whole.label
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

    return whole.resumed(population), before, resampled_from


def _kin_before(burn_in: Outcome, year: int) -> KinCounts:
    """A run counts kin in its last year too, and that is the page's first."""
    lines = vars(burn_in.kin or KinCounts()).values()
    return KinCounts(*({y: counts for y, counts in line.items() if y < year} for line in lines))


def _cut_down(scenario: Scenario) -> tuple[Scenario, tuple[str, ...]]:
    """The scenario itself if the page can hold it, or else a smaller one with the same rates."""
    plan = scenario.plan
    growth = projected_growth(plan)
    changes: dict[str, int | None] = {}
    notes, cuts = [], []
    if plan.burn_in_end == plan.last_year:
        if plan.scale_to:
            changes["start.scale_to"] = None
            notes.append("The scenario is all burn-in, so the page leaves out its scale_to.")
    elif growth.peak > MOST_PERSONS:
        # At a size that dwarfs any burn-in, the peak shows the growth after it.
        growth = projected_growth(replace(plan, scale_to=_VAST))
        room = max(int(MOST_PERSONS / 2 * _VAST / growth.peak), _FEWEST_WHEN_CUT_DOWN)
        persons = min(plan.scale_to or room, room, _MOST_WHEN_CUT_DOWN)
        changes["start.scale_to"] = persons
        cuts.append(f"{persons:,} persons unless you give a population size")
    if isinstance(plan.start, Founders) and growth.peak_before_scaling > MOST_PERSONS:
        share = MOST_PERSONS / 2 / growth.peak_before_scaling
        changes["start.couples"] = couples = max(int(plan.start.couples * share), 1)
        cuts.insert(0, f"{couples:,} founding couples")
    if cuts:
        notes.append(f"The scenario is too large for the page, which takes {', and '.join(cuts)}.")
    return scenario.with_settings(changes) if changes else scenario, tuple(notes)


@lru_cache(maxsize=8)
def _burn_in(scenario: Scenario, seed: int) -> Outcome:
    """Unscaled, so that it serves every setting of the other controls, and every visitor."""
    plan = replace(scenario.plan.until(scenario.plan.burn_in_end), seed=seed, scale_to=None)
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
    return Outcome(model.tallies, model.population, kin=sum(model._kin.values(), KinCounts()))


def _resampled(pool: Population, persons: int, seed: int) -> Population:
    population = Resampling.to_size(pool, persons, seed).build()
    if not len(population):
        raise InputError(f"{persons} is too few for a whole household", place=LABELS["persons"])
    return population


def _groups_overrule(scenario: Scenario, controls: Controls) -> bool:
    stated = scenario.to_dict()
    groups = [g for table in (stated, *stated["period"]) for g in table.get("groups", {}).values()]
    return any(key.split(".")[0] in group for key in controls.settings() for group in groups)
