"""What holds in every population, whether a file or an engine made it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from famsim_abm.core.codes import NOBODY, MaritalStatus, Sex
from famsim_abm.core.ids import id_text
from famsim_abm.population.table import PERSON_LINKS, Population
from famsim_abm.rules.fields import HOUSEHOLD_FIELDS, TABLE_FIELDS

_Check = tuple[str, NDArray[np.bool_], str]  # a column, the rows that are wrong, and why


@dataclass(frozen=True)
class Breach:
    person: int
    household: int
    column: str
    cause: str

    def __str__(self) -> str:
        return f"person {id_text('p', self.person)}: {self.cause}"


def first_breach(population: Population) -> Breach | None:
    """The first broken invariant, or None. Each check may rely on those before it."""
    for checks in (_values, _households, _spouses, _parents, _guardians):
        for column, wrong, cause in checks(population):
            if wrong.any():
                row = population.rows[int(wrong.argmax())]
                link = id_text("p", row[column]) if column in PERSON_LINKS else ""
                return Breach(
                    int(row["person"]), int(row["household"]), column, cause.format(link=link)
                )
    return None


def _values(population: Population) -> Iterator[_Check]:
    rows = population.rows
    ids = np.sort(rows["person"])
    yield "person", rows["person"] == NOBODY, "the id is empty or zero"
    yield "person", np.isin(rows["person"], ids[1:][ids[1:] == ids[:-1]]), "the id appears twice"
    for name, field in TABLE_FIELDS.items():
        if field.low is None:
            continue
        is_too_low = (rows[name] < field.low) & (rows[name] != field.empty)
        if isinstance(field.high, str):
            yield name, rows[name] > rows[field.high], f"{name} is more than {field.high}"
            yield name, is_too_low, f"{name} is negative"
        else:
            is_outside = is_too_low | (rows[name] > field.high)
            yield name, is_outside, f"{name} is outside {field.low} to {field.high}"
    never_married = rows["marital_status"] == MaritalStatus.NEVER_MARRIED
    yield (
        "marriages",
        never_married != (rows["marriages"] == 0),
        "marriages must be 0 for the never married and at least 1 for everyone else",
    )
    weight = rows["weight"]
    yield "weight", ~(np.isfinite(weight) & (weight >= 0)), "the weight must be 0 or more"


def _households(population: Population) -> Iterator[_Check]:
    rows = population.rows
    first = population.household_starts[population.household_numbers]
    yield "household", rows["household"] == NOBODY, "the household id is empty or zero"
    for name in (field.column for field in HOUSEHOLD_FIELDS if field.column):
        yield name, rows[name] != rows[name][first], f"{name} differs within the household"


def _link_at_home(population: Population, name: str) -> Iterator[_Check]:
    rows = population.rows
    linked = rows[name] != NOBODY
    other = population.rows_of(rows[name])
    yield name, linked & (other < 0), f"the {name}, {{link}}, is not in the population"
    yield name, rows[name] == rows["person"], f"the {name} is the person themselves"
    elsewhere = rows["household"][other] != rows["household"]
    yield name, linked & elsewhere, f"the {name}, {{link}}, is in another household"


def _spouses(population: Population) -> Iterator[_Check]:
    yield from _link_at_home(population, "spouse")
    rows = population.rows
    linked = rows["spouse"] != NOBODY
    other = population.rows_of(rows["spouse"])
    unmarried = rows["marital_status"] != MaritalStatus.MARRIED
    yield "spouse", linked & unmarried, "has a spouse, {link}, but is not married"
    yield "spouse", linked & (rows["sex"][other] == rows["sex"]), "{link} is of the same sex"
    only_one = rows["unrelated"][other] != rows["unrelated"]
    yield "unrelated", linked & only_one, "unrelated must be the same for husband and wife"
    # A further wife names her husband, who names his first wife.
    answer = rows["spouse"][other]
    unanswered = np.where(rows["sex"] == Sex.MALE, answer != rows["person"], answer == NOBODY)
    yield "spouse", linked & unanswered, "the spouse, {link}, does not name this person in return"


def _parents(population: Population) -> Iterator[_Check]:
    rows = population.rows
    for name, sex in (("mother", Sex.FEMALE), ("father", Sex.MALE)):
        other = population.rows_of(rows[name])
        present = other >= 0
        wrong_sex = rows["sex"][other] != sex
        yield name, present & wrong_sex, f"the {name}, {{link}}, is not {sex.label}"
        too_young = rows["age"][other] <= rows["age"]
        yield name, present & too_young, f"the {name}, {{link}}, is no older than the child"


def _guardians(population: Population) -> Iterator[_Check]:
    yield from _link_at_home(population, "guardian")
    rows = population.rows
    is_head = np.zeros(len(rows), bool)
    is_head[population.head_rows()] = True
    has_guardian = rows["guardian"] != NOBODY
    yield "guardian", is_head & has_guardian, "is the eldest, so the head, but has a guardian"
    yield "guardian", ~is_head & ~has_guardian, "has no guardian, and is not the head (the eldest)"
    is_wife = (rows["sex"] == Sex.FEMALE) & (rows["spouse"] != NOBODY)
    astray = rows["guardian"] != rows["spouse"]
    yield "guardian", is_wife & astray, "a wife's guardian must be her husband, not {link}"

    above = np.where(is_head, np.arange(len(rows)), population.rows_of(rows["guardian"]))
    for _ in range(int(population.household_sizes.max(initial=0)).bit_length()):
        above = above[above]
    yield "guardian", ~is_head[above], "the chain of guardians loops and never reaches the head"
