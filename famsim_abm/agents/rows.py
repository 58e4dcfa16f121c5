"""From the population table to agents, and back."""

from collections.abc import Iterable
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from famsim_abm.agents.speed import collector_paused
from famsim_abm.codes import NOBODY, UNKNOWN, MaritalStatus, Origin, Sex
from famsim_abm.population.table import MAY_BE_UNKNOWN, ROW, Population

if TYPE_CHECKING:
    from famsim_abm.agents.household import Household
    from famsim_abm.agents.person import Person
    from famsim_abm.model import FamsimModel

_SAME_IN_BOTH = ("marriages", "children_ever_born", "sons_ever_born", "last_infant_died")
_SEXES, _STATUSES, _ORIGINS = tuple(Sex), tuple(MaritalStatus), tuple(Origin)


@collector_paused()
def create_agents(model: "FamsimModel", population: Population) -> None:
    starts = population.household_starts.tolist()
    for start, stop in pairwise(starts):
        values = population.rows[start:stop].tolist()
        _create_household(model, [dict(zip(ROW.names or (), row, strict=True)) for row in values])


def _create_household(model: "FamsimModel", rows: list[dict[str, Any]]) -> None:
    household = model.household_class(
        model,
        key=rows[0]["household"],
        group_number=max(rows[0]["group"], 0),
        founder_key=rows[0]["founder"],
        weight=rows[0]["weight"],
    )
    members = {row["person"]: _create_person(model, household, row) for row in rows}
    for row, person in zip(rows, members.values(), strict=True):
        person.spouse = members.get(row["spouse"])
        person.guardian = members.get(row["guardian"])


def _create_person(model: "FamsimModel", household: "Household", row: dict[str, Any]) -> "Person":
    person = model.person_class(
        model,
        key=row["person"],
        household=household,
        sex=_SEXES[row["sex"]],
        age=row["age"],
        generation=row["generation"],
        origin=_ORIGINS[row["origin"]],
        unrelated=row["unrelated"],
    )
    person.marital_status = _STATUSES[row["marital_status"]]
    person.mother_key = row["mother"] or None
    person.father_key = row["father"] or None
    for name in _SAME_IN_BOTH:
        setattr(person, name, row[name])
    for name in MAY_BE_UNKNOWN:
        setattr(person, name, None if row[name] == UNKNOWN else row[name])
    return person


def to_population(model: "FamsimModel", households: Iterable["Household"]) -> Population:
    persons = [person for household in households for person in household.members]
    rows = np.zeros(len(persons), ROW)
    rows["person"] = [p.key for p in persons]
    rows["spouse"] = [p.spouse.key if p.spouse else NOBODY for p in persons]
    rows["guardian"] = [p.guardian.key if p.guardian else NOBODY for p in persons]
    rows["mother"] = [p.mother_key or NOBODY for p in persons]
    rows["father"] = [p.father_key or NOBODY for p in persons]
    rows["household"] = [p.household.key for p in persons]
    rows["founder"] = [p.household.founder_key for p in persons]
    rows["weight"] = [p.household.weight for p in persons]
    rows["group"] = [p.household.group_number for p in persons] if model.plan.groups else UNKNOWN
    for name in (
        *_SAME_IN_BOTH,
        "generation",
        "age",
        "sex",
        "marital_status",
        "origin",
        "unrelated",
    ):
        rows[name] = [getattr(p, name) for p in persons]
    for name in MAY_BE_UNKNOWN:
        rows[name] = [UNKNOWN if (value := getattr(p, name)) is None else value for p in persons]
    start = model.plan.start
    sources = start.sources if isinstance(start, Population) else None
    return Population.from_rows(rows, model.year, model.plan.groups, sources)
