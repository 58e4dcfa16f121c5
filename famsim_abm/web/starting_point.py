"""Where a run on the page begins: after the burn-in, and at a size that the page can hold.

An open run is scaled down where its burn-in ends. A closed run starts from fewer persons, since
`scale_to` copies whole circles, and one of those may be too large.
"""

from bisect import bisect_left
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import NamedTuple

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
from famsim_abm.scenario.closed.circle_starts import scaled_circles
from famsim_abm.scenario.plan import Founders
from famsim_abm.scenario.resources import projected_growth
from famsim_abm.web.controls import LABELS, MOST_PERSONS, Controls, persons_at_the_start, quoted

_MOST_PERSONS_IN_BURN_IN = 1_000_000
# The agents take a third of a second for this many, so loading the compiled engine would not pay.
_MOST_PERSON_YEARS_ON_AGENTS = 50_000
QUICK_PEAK = 10_000  # persons alive, at which a step takes about half a second
MOST_EVER_LIVED = 150_000  # in a closed run, whose model holds the dead too
_FEWEST_PERSONS = 100  # that the page chooses by itself
_VAST = 10**18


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
    return model.built_in.outcome()


def _resampled(pool: Population, persons: int, seed: int) -> Population:
    population = Resampling.to_size(pool, persons, seed).build()
    if not len(population):
        raise InputError(f"{persons} is too few for a whole household", place=LABELS["persons"])
    return population


def _groups_overrule(scenario: Scenario, controls: Controls) -> bool:
    stated = scenario.to_dict()
    groups = [g for table in (stated, *stated["period"]) for g in table.get("groups", {}).values()]
    return any(key.split(".")[0] in group for key in controls.settings() for group in groups)


class Sized(NamedTuple):
    base: Scenario  # at the page's size, and with the scenario's own rates
    scenario: Scenario  # with the controls' changes too
    notes: tuple[str, ...]


def sized_for_the_page(offered: Scenario, controls: Controls) -> Sized:
    """Apply the controls, at a size that the page can hold.

    The size stays the same from one Reset to the next for as long as it fits, so that runs can be
    compared. A size that the visitor gave is never changed: if it is too large, it is refused.
    """
    is_closed, given = offered.plan.circles is not None, controls.size()
    control, limit = ("founders", MOST_EVER_LIVED) if is_closed else ("persons", MOST_PERSONS)
    holds = f"the page holds at most {limit:,} persons" + ", the dead included" * is_closed
    if given is not None and not 0 < given <= limit:
        raise InputError(holds if given else "it must be at least 1", place=LABELS[control])

    def at_size(persons: int | None) -> Sized:
        base, notes = (closed_for_the_page if is_closed else _open_for_the_page)(offered, persons)
        return Sized(base, base.with_settings(controls.settings()), notes)

    sized = at_size(given)
    plan = sized.scenario.plan
    if (held := _held(plan)) <= limit:
        return sized
    room = _room(plan)
    if given is not None:
        fewer = f"Give at most about {_two_digits(0.95 * room):,}, or leave" * (room >= 10)
        raise InputError(
            f"this run would reach about {float(f'{held:.3g}'):,.0f} persons, and {holds}. "
            f"{fewer or 'Leave'} it blank for the page to choose",
            place=LABELS[control],
        )
    notes, persons = [], max(_two_digits(room / 2), _FEWEST_PERSONS)
    with suppress(InputError):  # as for a resumed run, whose size cannot be chosen
        if _held((smaller := at_size(persons)).scenario.plan) < held:
            sized = smaller
            notes.append(
                "These rates would outgrow the page, so it chose the size again: "
                f"{quoted(control)} is {persons:,}."
            )
    scenario, plan = sized.scenario, sized.scenario.plan
    if _held(plan) > limit:
        years = range(opening_year(plan) + 1, plan.last_year + 1)
        fitting = bisect_left(years, True, key=lambda year: _held(plan.until(year)) > limit)
        if not fitting:
            raise InputError(f"this run is too large from its first year, since {holds}")
        scenario = scenario.with_settings({"until": years[fitting - 1]})
        notes.append(f"The run stops in {years[fitting - 1]}, since {holds}.")
    return Sized(sized.base, scenario, (*sized.notes, *notes))


def closed_for_the_page(
    scenario: Scenario, founders: int | None
) -> tuple[Scenario, tuple[str, ...]]:
    """Return it with this many founders, or else as many as keep the steps quick, and notes."""
    plan = scenario.plan
    if founders is None and _is_left_alone(scenario):
        return scenario, ()
    if isinstance(plan.start, Population):
        return _of_a_table(scenario, founders)
    stated, notes = persons_at_the_start(plan), []
    if plan.scale_to:
        scenario = scenario.with_settings({"start.scale_to": None})
        notes.append("The page leaves out the scenario's scale_to.")
    if founders is None:
        founders = _quick(stated, scenario.plan)
        if founders < stated:
            notes.append(
                f"For quick steps the page starts from {founders:,} persons, and not from the "
                f"scenario's {stated:,}, unless you give {quoted('founders')}."
            )
    has_couples = isinstance(plan.start, Founders)
    change = {"start.couples": -(-founders // 2)} if has_couples else {"start.persons": founders}
    return scenario if founders == stated else scenario.with_settings(change), tuple(notes)


def _of_a_table(scenario: Scenario, persons: int | None) -> tuple[Scenario, tuple[str, ...]]:
    plan, notes = scenario.plan, []
    if _has_fixed_size(plan):
        if persons is None:
            return scenario, ()
        raise InputError("a resumed run goes on with the persons it has", place=LABELS["founders"])
    if persons is None:
        at_first = persons_at_the_start(plan)
        persons = _quick(at_first, scenario.with_settings({"start.scale_to": at_first}).plan)
        notes.append(
            f"For quick steps the page sets scale_to = {persons}, as near as circles allow."
        )
    return scenario.with_settings({"start.scale_to": persons}), tuple(notes)


def _open_for_the_page(scenario: Scenario, persons: int | None) -> tuple[Scenario, tuple[str, ...]]:
    """Return it scaled to this many persons, or else to a size that the page holds, and notes."""
    plan = scenario.plan
    growth = projected_growth(plan)
    changes: dict[str, int | None] = {}
    notes, cuts = [], []
    if persons is not None:
        changes["start.scale_to"] = persons
    elif plan.burn_in_end == plan.last_year:
        if plan.scale_to:
            changes["start.scale_to"] = None
            notes.append("The scenario is all burn-in, so the page leaves out its scale_to.")
    elif growth.peak > MOST_PERSONS:
        growth = projected_growth(replace(plan, scale_to=_VAST))
        room = max(int(_room(plan) / 2), _FEWEST_PERSONS)
        changes["start.scale_to"] = chosen = min(plan.scale_to or room, room, QUICK_PEAK)
        cuts.append(f"{chosen:,} persons unless you give a population size")
    if persons is not None and plan.burn_in_end < plan.last_year:
        growth = projected_growth(replace(plan, scale_to=_VAST))
    if isinstance(plan.start, Founders) and growth.peak_before_scaling > MOST_PERSONS:
        share = MOST_PERSONS / 2 / growth.peak_before_scaling
        changes["start.couples"] = couples = max(int(plan.start.couples * share), 1)
        cuts.insert(0, f"{couples:,} founding couples")
    if cuts:
        notes.append(f"The scenario is too large for the page, which takes {', and '.join(cuts)}.")
    scenario = scenario.with_settings(changes) if changes else scenario
    if persons is not None and not (scenario.plan.scale_to and plan.burn_in_end < plan.last_year):
        raise InputError(
            "it applies where the burn-in ends, and this run is all before or all after that",
            place=LABELS["persons"],
        )
    return scenario, tuple(notes)


def opening_year(plan: Plan) -> int:
    """Return the year that the page opens on: the end of the burn-in, unless nothing follows it."""
    return plan.burn_in_end if plan.burn_in_end < plan.last_year else plan.first_year


def _has_fixed_size(plan: Plan) -> bool:
    if plan.circles:
        return plan.circles.is_resumed and plan.first_year >= plan.burn_in_end
    return plan.burn_in_end == plan.last_year


def _is_left_alone(scenario: Scenario) -> bool:
    """A saved run keeps its size if it can, so that its persons are those of its files."""
    file, plan = scenario._source.file, scenario.plan
    is_saved_run = file is not None and file.suffix.lower() == ".json"
    is_quick = projected_growth(plan).peak <= QUICK_PEAK
    return (is_quick or is_saved_run) and _held(plan) <= MOST_EVER_LIVED


def _quick(persons: int, plan: Plan) -> int:
    """Return the size at which steps are quick, for a closed plan whose size is `persons`."""
    share = min(QUICK_PEAK / projected_growth(plan).peak, MOST_EVER_LIVED / 2 / _held(plan))
    return min(max(_two_digits(persons * share), _FEWEST_PERSONS), persons)


def _held(plan: Plan) -> float:
    """Return the most persons that the page's model is expected to hold at once."""
    growth = projected_growth(plan)
    if plan.circles:
        return max(growth.ever_lived, growth.ever_lived_before_scaling)
    return MOST_PERSONS * plan.scale_to / _room(plan) if plan.scale_to else growth.peak


def _room(plan: Plan) -> float:
    """Return the size at which the run would just fit, or 0 if its size cannot be chosen."""
    if _has_fixed_size(plan):
        return 0
    if plan.circles:
        return persons_at_the_start(plan) * MOST_EVER_LIVED / _held(plan)
    # At a size that dwarfs any burn-in, the peak shows the growth after it.
    return MOST_PERSONS * _VAST / projected_growth(replace(plan, scale_to=_VAST)).peak


def _two_digits(persons: float) -> int:
    return int(float(f"{persons:.2g}"))
