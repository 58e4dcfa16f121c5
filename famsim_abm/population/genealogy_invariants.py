"""What holds in every genealogy, and between it and its population.

The compiled engine checks no link or index, so a user's file must pass these first.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from famsim_abm.core.codes import FEMALE, MALE, NOBODY, UNKNOWN
from famsim_abm.core.dates import NO_DATE, date_text, month_number
from famsim_abm.core.ids import id_text
from famsim_abm.population.genealogy import TABLES, Genealogy
from famsim_abm.population.invariants import Breach
from famsim_abm.population.table import Index, Population

# A table, its column, the rows that are wrong, and why; `{}` stands for the cell.
Check = tuple[str, str, NDArray[np.bool_], str]

_EARLIEST = month_number(-99_999)
_CIRCLES_ALWAYS_ALLOWED = 100_000  # a few circles of a large run keep their numbers
_WHOSE = {"population": "person", "persons": "person", "unions": "wife", "group_moves": "person"}
_ALSO_IN_THE_POPULATION = ("sex", "marital_status", "mother", "father")


@dataclass(frozen=True)
class GenealogyBreach(Breach):
    """`household` is NOBODY for someone who is not present."""

    table: str  # one of the genealogy's TABLES, or "population"
    row: int


class Linked:
    """A population and its genealogy, whose rows may be in any order."""

    def __init__(self, population: Population) -> None:
        assert population.genealogy is not None and population.year is not None
        self.population, self.year = population, population.year
        self.genealogy: Genealogy = population.genealogy
        self.persons, self.unions = self.genealogy.persons, self.genealogy.unions
        self.ids: pd.Index[Any] = pd.Index(np.ascontiguousarray(self.persons["person"]))

    def rows_of(self, keys: NDArray[Any]) -> Index:
        """Each person's row in the genealogy, or -1."""
        return self.ids.get_indexer(pd.Index(np.ascontiguousarray(keys)))

    def first_breach(self, checks: Iterator[Check]) -> GenealogyBreach | None:
        for table, column, wrong, cause in checks:
            if wrong.any():
                is_own = table != "population"
                rows = getattr(self.genealogy, table) if is_own else self.population.rows
                row = int(wrong.argmax())
                person, cell = rows[_WHOSE[table]][row], int(np.nan_to_num(rows[column][row]))
                is_date = is_own and TABLES[table][0][column].is_date
                if "{}" in cause:
                    cause = cause.format(date_text(cell) if is_date else id_text("p", cell))
                homes = self.population.rows["household"][self.population.rows["person"] == person]
                home = int(homes[0]) if len(homes) else NOBODY
                return GenealogyBreach(int(person), home, column, cause, table, row)
        return None


def first_genealogy_breach(population: Population) -> GenealogyBreach | None:
    """The first broken invariant, or None. The population itself must have passed its own."""
    if population.genealogy is None:
        return None
    linked = Linked(population)
    kinds = (_values, _links, _those_present, _lives, _unions, _spouses, _group_moves)
    # Each check may rely on those before it.
    return linked.first_breach(check for checks in kinds for check in checks(linked))


def _values(linked: Linked) -> Iterator[Check]:
    persons, groups = linked.persons, max(len(linked.population.groups), 1)
    yield "persons", "person", persons["person"] == NOBODY, "the id is empty or zero"
    yield "persons", "person", linked.ids.duplicated(), "the id appears twice"
    circles = max(len(persons), _CIRCLES_ALWAYS_ALLOWED)
    for table, (fields, _) in TABLES.items():
        for name, field in fields.items():
            values = getattr(linked.genealogy, table)[name]
            if field.is_date:
                too_late = values >= month_number(linked.year)
                yield table, name, too_late, f"{{}} is not before the year {linked.year}"
                yield table, name, (values < _EARLIEST) & (values != NO_DATE), "{} is too early"
                continue
            low, high = field.low, field.high
            if field.codes or field.is_group or name == "circle":
                count = len(field.codes) if field.codes else groups if field.is_group else circles
                low, high = 0, count - 1
            if low is not None:
                is_outside = ((values < low) | (values > high)) & (values != field.empty)
                yield table, name, is_outside, f"{name} is outside {low} to {high}"
    multiplier = persons["inherited_multiplier"]
    is_usable = np.isfinite(multiplier) & (multiplier >= 0)
    yield "persons", "inherited_multiplier", ~is_usable, "the multiplier must be 0 or more"


def _links(linked: Linked) -> Iterator[Check]:
    persons = linked.persons
    for table, name, sex in (
        *(("persons", "mother", FEMALE), ("persons", "father", MALE)),
        *(("unions", "wife", FEMALE), ("unions", "husband", MALE)),
        ("group_moves", "person", None),
    ):
        rows = getattr(linked.genealogy, table)
        is_named, other = rows[name] != NOBODY, linked.rows_of(rows[name])
        yield table, name, ~is_named & (table != "persons"), f"the {name} is missing"
        yield table, name, is_named & (other < 0), f"the {name}, {{}}, has no row in the genealogy"
        elsewhere = persons["circle"][other] != rows["circle"]
        yield table, name, is_named & elsewhere, f"the {name}, {{}}, is in another circle"
        if sex is not None:
            wrong_sex = persons["sex"][other] != sex
            yield table, name, is_named & wrong_sex, f"the {name}, {{}}, is not {sex.label}"


def _those_present(linked: Linked) -> Iterator[Check]:
    population, persons = linked.population, linked.persons
    rows, own = population.rows, linked.rows_of(population.rows["person"])
    yield "population", "person", own < 0, "{} has no row in the genealogy"
    is_listed = np.zeros(len(persons), bool)
    is_listed[own] = True
    for name in ("died", "left"):
        is_gone = is_listed & (persons[name] != NO_DATE)
        yield "persons", name, is_gone, f"{name} in {{}}, but is in the population"
    is_lost = linked.genealogy.is_present & ~is_listed
    yield "persons", "person", is_lost, "has neither died nor left, but is not in the population"

    def of_those(wrong: NDArray[np.bool_]) -> NDArray[np.bool_]:
        spread = np.zeros(len(persons), bool)
        spread[own] = wrong
        return spread

    for name in _ALSO_IN_THE_POPULATION:
        differs = of_those(persons[name][own] != rows[name])
        yield "persons", name, differs, f"the population gives this person another {name}"
    for name in ("born", "status_since", "group_since"):
        is_blank = is_listed & (persons[name] == NO_DATE)
        yield "persons", name, is_blank, f"{name} is needed for someone who is present"
    other_age = of_those(linked.year - 1 - persons["born"][own] // 12 != rows["age"])
    yield "persons", "born", other_age, "a birth in {} does not give the age in the population"
    circles = persons["circle"][own]
    apart = circles != circles[population.household_starts[population.household_numbers]]
    yield "persons", "circle", of_those(apart), "the household's members are in different circles"
    heads = population.head_rows()
    is_other = np.zeros(len(rows), bool)
    is_other[heads] = persons["group"][own[heads]] != rows["group"][heads]
    is_other &= rows["group"] != UNKNOWN
    yield "persons", "group", of_those(is_other), "heads a household that is of another group"


def _lives(linked: Linked) -> Iterator[Check]:
    persons, born = linked.persons, linked.persons["born"]
    for name in ("died", "entered", "left", "status_since", "group_since", "last_birth"):
        is_early = (persons[name] != NO_DATE) & (persons[name] < born)
        yield "persons", name, is_early, "{} is before this person was born"
    for name in ("mother", "father"):
        is_named, parent = persons[name] != NOBODY, linked.rows_of(persons[name])
        # So nobody can be their own ancestor.
        yield "persons", "born", is_named & (born == NO_DATE), f"is needed, since a {name} is named"
        too_young = is_named & (born[parent] >= born)
        yield "persons", name, too_young, f"the {name}, {{}}, was not born before the child"
        if name == "mother":
            died = persons["died"][parent]
            too_late = is_named & (died != NO_DATE) & (died < born)
            yield "persons", "born", too_late, "{} is after the mother's death"


def _unions(linked: Linked) -> Iterator[Check]:
    unions, persons = linked.unions, linked.persons
    start, end = unions["start"], unions["end"]
    is_dated, is_open = start != NO_DATE, end == NO_DATE
    unexplained = is_open != (unions["end_reason"] == UNKNOWN)
    yield "unions", "end_reason", unexplained, "end and end_reason must both be given, or neither"
    yield "unions", "end", ~is_open & (end < start), "{} is before the union began"
    until = np.where(is_open, month_number(linked.year), end)
    for name in ("wife", "husband"):
        spouse = linked.rows_of(unions[name])
        too_early = is_dated & (start < persons["born"][spouse])
        yield "unions", "start", too_early, f"{{}} is before the {name} was born"
        is_gone = is_open & ~linked.genealogy.is_present[spouse]
        yield "unions", "end", is_gone, f"the union has no end, but the {name} has died or left"
        died = persons["died"][spouse]
        too_late = (died != NO_DATE) & (end > died)
        yield "unions", "end", too_late, f"{{}} is after the {name}'s death"
        order = np.lexsort((until, start, spouse))
        earlier, later = order[:-1], order[1:]
        begins_within = is_dated[later] & (start[later] < until[earlier])
        overlaps = np.zeros(len(unions), bool)
        overlaps[later] = (spouse[later] == spouse[earlier]) & (begins_within | is_open[earlier])
        yield "unions", name, overlaps, f"the {name}, {{}}, is in two unions at once"
    repeated = pd.DataFrame({"wife": unions["wife"], "order": unions["order"]}).duplicated()
    yield "unions", "order", repeated.to_numpy(), "the wife has two unions of this order"


def _spouses(linked: Linked) -> Iterator[Check]:
    population, unions = linked.population, linked.unions
    is_open = unions["end"] == NO_DATE
    is_in_union = np.zeros(len(population), bool)
    for name, other in (("wife", "husband"), ("husband", "wife")):
        rows = population.rows_of(unions[name][is_open])
        is_in_union[rows] = True
        unnamed = is_open.copy()
        unnamed[is_open] = population.rows["spouse"][rows] != unions[other][is_open]
        cause = f"the union has no end, but in the population {{}} is not the {name}'s spouse"
        yield "unions", other, unnamed, cause
    has_none = (population.rows["spouse"] != NOBODY) & ~is_in_union
    yield "population", "spouse", has_none, "the genealogy has no lasting union with the spouse, {}"


def _group_moves(linked: Linked) -> Iterator[Check]:
    moves = linked.genealogy.group_moves
    yield "group_moves", "month", moves["month"] == NO_DATE, "the month is missing"
    is_early = moves["month"] < linked.persons["born"][linked.rows_of(moves["person"])]
    yield "group_moves", "month", is_early, "{} is before this person was born"
