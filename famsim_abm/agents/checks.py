"""Verifying the invariants of a running model."""

from typing import TYPE_CHECKING

from famsim_abm.agents import rows
from famsim_abm.agents.household import Household
from famsim_abm.agents.person import Person
from famsim_abm.core.errors import FamsimError
from famsim_abm.measures.yearly import event_counts, net_change
from famsim_abm.population.invariants import first_breach

if TYPE_CHECKING:
    from famsim_abm.model import FamsimModel


class InvariantError(FamsimError):
    """The population has reached a state that the rules should never allow."""


def check_year(model: "FamsimModel") -> None:
    """Check the links, Mesa's own list of agents, and the balancing equation."""
    when, households = f"on 1 January {model.year}", model.households_by_key.values()
    population = rows.as_they_are(model, households)
    if breach := first_breach(population):
        raise InvariantError(f"{when}, {breach}\n{model.households_by_key[breach.household]}")

    if past := model.built_in.breach_in_the_past():
        raise InvariantError(f"{when}, {past}")

    present = {*households, *(person for household in households for person in household.members)}
    registered = {agent for agent in model.agents if isinstance(agent, Person | Household)}
    for agent in registered ^ present:
        where = "among Mesa's agents", "in the population"
        has, lacks = where if agent in registered else where[::-1]
        raise InvariantError(f"{when}, {agent!r} is {has}, but not {lacks}")

    past_year = model.census.past_years[-1]
    expected = int(past_year.persons.sum() + net_change(event_counts(past_year))[0])
    if len(population) != expected:
        raise InvariantError(
            f"{when} there are {len(population):,} persons, "
            f"but the events of {past_year.first_year} lead to {expected:,}"
        )
