"""The turn of the year: closing the accounts, new rates, resampling, and the next census."""

import warnings
from typing import TYPE_CHECKING

from famsim_abm.agents import checks, collecting, rows
from famsim_abm.agents.closed import new_year as closed
from famsim_abm.agents.person import Person
from famsim_abm.core.codes import OLDEST
from famsim_abm.population.resampling import Resampling
from famsim_abm.population.table import Population
from famsim_abm.rules.primitives import AGE_LIMIT_NOTE

if TYPE_CHECKING:
    from famsim_abm.model import FamsimModel


class LostAttributesWarning(UserWarning):
    """`scale_to` carries over only the fields that are declared."""


def residents(model: "FamsimModel") -> list[Person]:
    """Those who were there on 1 January."""
    count_late_events(model)  # where one step of a subclass is several years
    return model.census.residents


def begin_next_year(model: "FamsimModel") -> None:
    _mend_households(model)
    collecting.record_events(model, model.census.close_year())
    model.year += 1
    if model.check:
        checks.check_year(model)
    if model.period is not (period := model.plan.period_in(model.year)):
        model.period = period
        for household in model.households_by_key.values():
            household.take_up_rates()
    if _is_scaling_due(model):
        pool = model.population
        _remove_everyone_uncounted(model)
        (closed.create_copies if model.is_closed else create_agents)(model, pool)
    _take_census(model)
    model.census.is_late = True


def count_late_events(model: "FamsimModel") -> None:
    """What a subclass's `step` does after `super().step()` still belongs to that year."""
    if model.census.is_late and model.census.has_events:
        _mend_households(model)
        for person in model.registry.persons.values():  # the ageing has passed them by
            person.is_newborn = False
            if person.age_at_first_marriage == person.age + 1:
                person.age_at_first_marriage = person.age
        collecting.record_events(model, model.census.add_to_past_year())
        _take_census(model)
    model.census.is_late, model._month = False, 12 * model.year


def start(model: "FamsimModel") -> None:
    if model.is_closed:
        closed.create_first_agents(model)
    else:
        create_agents(model, model.plan.start_population())
    open_year(model)
    model._month = 12 * model.year


def create_agents(model: "FamsimModel", population: Population) -> None:
    """Of this population, resampled if that is due."""
    if model.plan.scale_to and _is_scaling_due(model):
        model.resampled_from = len(population), population.household_count
        population = Resampling.to_size(population, model.plan.scale_to, model.seed).build()
    model._notes += model.own_fields.fill(rows.create_agents(model, population), population)


def collect(model: "FamsimModel") -> None:
    model.running = bool(model.households_by_key) and model.year < model.plan.last_year
    model.datacollector.collect(model)


def open_year(model: "FamsimModel") -> None:
    model.census.open_year(model.year, model.households_by_key.values())
    if model.is_closed:
        closed.open_year(model)


def _take_census(model: "FamsimModel") -> None:
    open_year(model)
    collect(model)


def _mend_households(model: "FamsimModel") -> None:
    """Own rules may take someone away after the guardians have been reassigned."""
    _end_lives_at_the_age_limit(model)
    if model.is_closed:
        closed.settle_households(model)
    for household in model._current_households():
        if household.has_lost_members:
            household.reassign_guardians()


def _end_lives_at_the_age_limit(model: "FamsimModel") -> None:
    """No table or file has room for anyone older, whatever a user's rules say."""
    for person in [p for p in model.registry.persons.values() if p.age > OLDEST]:
        model._notes.append(AGE_LIMIT_NOTE)
        person.age = OLDEST
        person.die()
        Person.die(person)  # in case a subclass has spared them


def _is_scaling_due(model: "FamsimModel") -> bool:
    is_due = model.plan.scale_to is not None and model.year == model.plan.burn_in_end
    return is_due and not (model.is_closed and not model.households_by_key)


def _remove_everyone_uncounted(model: "FamsimModel") -> None:
    persons = list(model.registry.persons.values())
    if lost := model.own_fields.undeclared([*persons, *model.households_by_key.values()]):
        model._notes.append(
            f"The resampling of {model.year} makes new agents, which do not inherit "
            f"{', '.join(lost)}. To keep an attribute, declare it with its type and default, "
            "as in `education: int = 0`."
        )
        warnings.warn(model._notes[-1], LostAttributesWarning, stacklevel=1)
    for person in persons:
        person.is_present = False
        person.remove()
