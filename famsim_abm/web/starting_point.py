"""A run on the page begins after the burn-in, and at a size that the page can hold."""

from abc import ABC, abstractmethod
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
    size_control: str  # the name of the control that sets its size
    kin: KinCounts = field(default_factory=KinCounts)  # as counted during the burn-in
    households: HouseholdCounts | None = None  # likewise, if the model counts them by year

    def noting(self, *notes: str) -> "StartingPoint":
        return replace(self, notes=(*self.notes, *notes))


def find_starting_point(offered: Scenario, controls: Controls, rules: OwnRules) -> StartingPoint:
    """Run the burn-in under the controls, or raise `InputError` if they cannot be run."""
    controls.check_model(offered.plan.model)
    model = _BY_MODEL[offered.plan.model]
    base, scenario, notes = sized_for_the_page(offered, controls)
    scenario = rules.applied_to(scenario)
    whole = scenario.plan
    start = StartingPoint(
        scenario,
        whole,
        None,
        None,
        notes,
        whole.first_shown_year,
        rules,
        model.control,
        households=model.no_household_counts,
    )
    if rules:  # they may keep things in mind that no table holds, so the model does the burn-in
        start = start.noting(f"The rules are your own: {', '.join(rules.names)}.")
    else:
        start = model.skip_burn_in(start, base)
    if _groups_overrule(offered, controls):
        start = start.noting(
            "A group that states a rate of its own keeps it, whatever the controls say."
        )
    return start


def _after_burn_in(start: StartingPoint, base: Scenario) -> StartingPoint:
    """Return the starting point with its burn-in done, and its population scaled if it asks."""
    whole = start.plan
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
        population = _BY_MODEL[whole.model].scaled(whole, population)

    if isinstance(whole.start, Population):  # a survey's own ids, which a run keeps as columns
        population = replace(population, sources=whole.start.sources)
    return replace(
        start, plan=whole.resumed(population), before=before, resampled_from=resampled_from
    )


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
    model, given = _BY_MODEL[offered.plan.model], controls.size()
    control, limit = model.control, model.limit
    holds = f"the page holds at most {limit:,} {model.whom}"
    if given is not None and not 0 < given <= limit:
        raise InputError(holds if given else "it must be at least 1", place=LABELS[control])

    def at_size(persons: int | None) -> Sized:
        base, notes = model.at_size(offered, persons)
        return Sized(base, base.with_settings(controls.settings()), notes)

    sized = at_size(given)
    plan = sized.scenario.plan
    if (held := model.held(plan)) <= limit:
        return sized
    room = model.room(plan)
    if given is not None:
        fewer = f"Give at most about {_two_digits(0.95 * room):,}, or leave" * (room >= 10)
        raise InputError(
            f"this run would reach about {float(f'{held:.3g}'):,.0f} persons, and {holds}. "
            f"{fewer or 'Leave'} it blank for the page to choose",
            place=LABELS[control],
        )
    notes, persons = [], max(_two_digits(room / 2), _FEWEST_PERSONS)
    with suppress(InputError):  # as for a resumed run, whose size cannot be chosen
        if model.held((smaller := at_size(persons)).scenario.plan) < held:
            sized = smaller
            notes.append(
                "These rates would outgrow the page, so it chose the size again: "
                f"{quoted(control)} is {persons:,}."
            )
    scenario, plan = sized.scenario, sized.scenario.plan
    if model.held(plan) > limit:
        years = range(plan.first_shown_year + 1, plan.last_year + 1)
        fitting = bisect_left(years, True, key=lambda year: model.held(plan.until(year)) > limit)
        if not fitting:
            raise InputError(f"this run is too large from its first year, since {holds}")
        scenario = scenario.with_settings({"until": years[fitting - 1]})
        notes.append(f"The run stops in {years[fitting - 1]}, since {holds}.")
    return Sized(sized.base, scenario, (*sized.notes, *notes))


def _two_digits(persons: float) -> int:
    return int(float(f"{persons:.2g}"))


class _Model(ABC):
    """A subclass says how the page sizes and starts a run of one model."""

    control: str  # that sets the size
    limit: int  # the most persons that the page holds
    whom: str  # the limit counts
    no_household_counts: HouseholdCounts | None

    @abstractmethod
    def at_size(self, scenario: Scenario, persons: int | None) -> tuple[Scenario, tuple[str, ...]]:
        """Return the scenario with this many persons, or else at the page's choice, and notes."""

    @abstractmethod
    def held(self, plan: Plan) -> float:
        """Return the most persons that the page's model is expected to hold at once."""

    @abstractmethod
    def room(self, plan: Plan) -> float:
        """Return the size at which the run would just fit, or 0 if its size cannot be chosen."""

    @abstractmethod
    def scaled(self, plan: Plan, population: Population) -> Population:
        """Return the population at the size of the plan's `scale_to`."""

    @abstractmethod
    def skip_burn_in(self, start: StartingPoint, base: Scenario) -> StartingPoint:
        """Return the starting point moved on to the year that the page opens on."""


class _Open(_Model):
    """An open run is scaled down where its burn-in ends."""

    control, limit, whom = "persons", MOST_PERSONS, "persons"
    no_household_counts = None

    def at_size(self, scenario: Scenario, persons: int | None) -> tuple[Scenario, tuple[str, ...]]:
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
            room = max(int(self.room(plan) / 2), _FEWEST_PERSONS)
            changes["start.scale_to"] = chosen = min(plan.scale_to or room, room, QUICK_PEAK)
            cuts.append(f"{chosen:,} persons unless you give a population size")
        if persons is not None and plan.burn_in_end < plan.last_year:
            growth = projected_growth(replace(plan, scale_to=_VAST))
        if isinstance(plan.start, Founders) and growth.peak_before_scaling > MOST_PERSONS:
            share = MOST_PERSONS / 2 / growth.peak_before_scaling
            changes["start.couples"] = couples = max(int(plan.start.couples * share), 1)
            cuts.insert(0, f"{couples:,} founding couples")
        if cuts:
            notes.append(
                f"The scenario is too large for the page, which takes {', and '.join(cuts)}."
            )
        scenario = scenario.with_settings(changes) if changes else scenario
        if persons is not None and not (
            scenario.plan.scale_to and plan.burn_in_end < plan.last_year
        ):
            raise InputError(
                "it applies where the burn-in ends, and this run is all before or all after that",
                place=LABELS["persons"],
            )
        return scenario, tuple(notes)

    def held(self, plan: Plan) -> float:
        if plan.scale_to:
            return self.limit * plan.scale_to / self.room(plan)
        return projected_growth(plan).peak

    def room(self, plan: Plan) -> float:
        if plan.burn_in_end == plan.last_year:
            return 0
        # At a size that dwarfs any burn-in, the peak shows the growth after it.
        return self.limit * _VAST / projected_growth(replace(plan, scale_to=_VAST)).peak

    def scaled(self, plan: Plan, population: Population) -> Population:
        persons = plan.scale_to or len(population)
        resampled = Resampling.to_size(population, persons, plan.seed).build()
        if not len(resampled):
            raise InputError(f"{persons} is too few for a whole household", place=LABELS["persons"])
        return resampled

    def skip_burn_in(self, start: StartingPoint, base: Scenario) -> StartingPoint:
        return _after_burn_in(start, base)


class _Closed(_Model):
    """A closed run starts from fewer persons.

    Scaling it would copy whole circles, and one of those may be too large.
    """

    control, limit, whom = "founders", MOST_EVER_LIVED, "persons, the dead included"
    no_household_counts = HouseholdCounts()

    def at_size(self, scenario: Scenario, persons: int | None) -> tuple[Scenario, tuple[str, ...]]:
        plan = scenario.plan
        if persons is None and self._is_left_alone(scenario):
            return scenario, ()
        if isinstance(plan.start, Population):
            return self._of_a_table(scenario, persons)
        stated, notes = persons_at_the_start(plan), []
        if plan.scale_to:
            scenario = scenario.with_settings({"start.scale_to": None})
            notes.append("The page leaves out the scenario's scale_to.")
        if persons is None:
            persons = self._quick(stated, scenario.plan)
            if persons < stated:
                notes.append(
                    f"For quick steps the page starts from {persons:,} persons, and not from the "
                    f"scenario's {stated:,}, unless you give {quoted('founders')}."
                )
        has_couples = isinstance(plan.start, Founders)
        change = {"start.couples": -(-persons // 2)} if has_couples else {"start.persons": persons}
        return scenario if persons == stated else scenario.with_settings(change), tuple(notes)

    def _of_a_table(
        self, scenario: Scenario, persons: int | None
    ) -> tuple[Scenario, tuple[str, ...]]:
        plan, notes = scenario.plan, []
        if self._has_fixed_size(plan):
            if persons is None:
                return scenario, ()
            raise InputError(
                "a resumed run goes on with the persons it has", place=LABELS["founders"]
            )
        if persons is None:
            at_first = persons_at_the_start(plan)
            persons = self._quick(
                at_first, scenario.with_settings({"start.scale_to": at_first}).plan
            )
            notes.append(
                f"For quick steps the page sets scale_to = {persons}, as near as circles allow."
            )
        return scenario.with_settings({"start.scale_to": persons}), tuple(notes)

    def _is_left_alone(self, scenario: Scenario) -> bool:
        """Say whether the scenario keeps its size, as a quick one does, and a saved run that
        fits."""
        file, plan = scenario._source.file, scenario.plan
        is_saved_run = file is not None and file.suffix.lower() == ".json"
        is_quick = projected_growth(plan).peak <= QUICK_PEAK
        return (is_quick or is_saved_run) and self.held(plan) <= MOST_EVER_LIVED

    def _quick(self, persons: int, plan: Plan) -> int:
        """Return the size at which steps are quick, for a closed plan whose size is `persons`."""
        share = min(QUICK_PEAK / projected_growth(plan).peak, MOST_EVER_LIVED / 2 / self.held(plan))
        return min(max(_two_digits(persons * share), _FEWEST_PERSONS), persons)

    def _has_fixed_size(self, plan: Plan) -> bool:
        return (
            bool(plan.circles and plan.circles.is_resumed) and plan.first_year >= plan.burn_in_end
        )

    def held(self, plan: Plan) -> float:
        growth = projected_growth(plan)
        return max(growth.ever_lived, growth.ever_lived_before_scaling)

    def room(self, plan: Plan) -> float:
        if self._has_fixed_size(plan):
            return 0
        return persons_at_the_start(plan) * self.limit / self.held(plan)

    def scaled(self, plan: Plan, population: Population) -> Population:
        copies = scaled_circles(plan, list(each_circle(population)))
        return joined([copy.population() for copy in copies if copy.population])

    def skip_burn_in(self, start: StartingPoint, base: Scenario) -> StartingPoint:
        if start.year == start.plan.first_year:
            return start
        later, burn_in = _after_burn_in(start, base), _burn_in(base, start.plan.seed)
        kin, households = _counts_before(burn_in, start.year)
        return replace(later, kin=kin, households=households).noting(*burn_in.notes)


_BY_MODEL: dict[str, _Model] = {"open": _Open(), "closed": _Closed()}
