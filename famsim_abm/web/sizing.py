"""Making a closed scenario small enough for the page, by starting it from fewer persons.

`scale_to` would not do, since it copies whole circles, and one of those may be too large.
"""

from famsim_abm.errors import InputError
from famsim_abm.population.table import Population
from famsim_abm.scenario import Plan, Scenario
from famsim_abm.scenario.memory import projected_growth
from famsim_abm.scenario.plan import Founders
from famsim_abm.web.controls import LABELS

QUICK_PEAK = 10_000  # persons alive, at which a step takes about half a second
MOST_EVER_LIVED = 150_000  # each visitor's model holds the dead too
_FEWEST_FOUNDERS = 100


def closed_for_the_page(
    scenario: Scenario, founders: int | None
) -> tuple[Scenario, tuple[str, ...]]:
    """With the visitor's number of founders, or else with as many as keep the steps quick."""
    plan = scenario.plan
    if isinstance(plan.start, Population):
        return _of_a_table(scenario, founders)
    stated, notes = _founders(plan), []
    if founders is None and _is_left_alone(scenario):
        return scenario, ()
    if plan.scale_to:
        scenario = scenario.with_settings({"start.scale_to": None})
        notes.append("The page leaves out the scenario's scale_to.")
    if founders is None:
        founders = _quick(stated, scenario.plan)
        if founders < stated:
            notes.append(
                f"For quick steps the page starts from {founders:,} persons, and not from the "
                f"scenario's {stated:,}, unless you give \u201c{LABELS['founders']}\u201d."
            )
    has_couples = isinstance(plan.start, Founders)
    change = {"start.couples": -(-founders // 2)} if has_couples else {"start.persons": founders}
    return scenario if founders == stated else scenario.with_settings(change), tuple(notes)


def check_closed_size(plan: Plan) -> None:
    if (held := _held(plan)) > MOST_EVER_LIVED:
        raise InputError(
            f"about {float(f'{held:.3g}'):,.0f} persons would live in this run, and the page holds "
            f"at most {MOST_EVER_LIVED:,}, the dead included. Start smaller, or run fewer years"
        )


def _of_a_table(scenario: Scenario, persons: int | None) -> tuple[Scenario, tuple[str, ...]]:
    plan, notes = scenario.plan, []
    if persons is None and _is_left_alone(scenario):
        return scenario, ()
    assert isinstance(plan.start, Population)
    if plan.circles and plan.circles.is_resumed and plan.first_year >= plan.burn_in_end:
        if persons is None:
            return scenario, ()
        raise InputError("a resumed run goes on with the persons it has", place=LABELS["founders"])
    if persons is None:
        at_first = plan.scale_to or len(plan.start)
        persons = _quick(at_first, scenario.with_settings({"start.scale_to": at_first}).plan)
        notes.append(
            f"For quick steps the page sets scale_to = {persons}, as near as circles allow."
        )
    return scenario.with_settings({"start.scale_to": persons}), tuple(notes)


def _is_left_alone(scenario: Scenario) -> bool:
    """A saved run keeps its size if it can, so that its persons are those of its files."""
    file, plan = scenario._source.file, scenario.plan
    is_saved_run = file is not None and file.suffix.lower() == ".json"
    is_quick = projected_growth(plan).peak <= QUICK_PEAK
    return (is_quick or is_saved_run) and _held(plan) <= MOST_EVER_LIVED


def _quick(persons: int, plan: Plan) -> int:
    """In place of the `persons` whom `plan` has, to two digits."""
    share = min(QUICK_PEAK / projected_growth(plan).peak, MOST_EVER_LIVED / 2 / _held(plan))
    return min(max(int(float(f"{persons * share:.2g}")), _FEWEST_FOUNDERS), persons)


def _held(plan: Plan) -> float:
    growth = projected_growth(plan)
    return max(growth.ever_lived, growth.ever_lived_before_scaling)


def _founders(plan: Plan) -> int:
    assert not isinstance(plan.start, Population)
    return 2 * plan.start.couples if isinstance(plan.start, Founders) else plan.start.persons
