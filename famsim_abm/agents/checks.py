"""Verifying the invariants of a running model."""

from typing import TYPE_CHECKING

from famsim_abm.errors import FamsimError
from famsim_abm.measures.yearly import event_counts
from famsim_abm.population.invariants import first_breach

if TYPE_CHECKING:
    from famsim_abm.model import FamsimModel


class InvariantError(FamsimError):
    """The population has reached a state that the rules should never allow."""


def check_year(model: "FamsimModel") -> None:
    """Check the links, and that the year's events account for the change in numbers."""
    population = model.population
    if breach := first_breach(population):
        household = model.households_by_key[breach.household]
        raise InvariantError(f"on 1 January {model.year}, {breach}\n{household}")

    past_year = model.census.past_years[-1]
    events = {name: int(count[0]) for name, count in event_counts(past_year).items()}
    expected = int(past_year.persons.sum()) + events["births"] + events["brides_in"]
    expected -= events["deaths"] + events["brides_out"] + events["orphans_out"]
    if len(population) != expected:
        raise InvariantError(
            f"on 1 January {model.year} there are {len(population):,} persons, "
            f"but the events of {past_year.first_year} lead to {expected:,}"
        )
