"""This module checks what must hold in a population, whether a file or an engine made it.

    first_breach            checks the living: their values, households, spouses and guardians
    first_genealogy_breach  checks a genealogy, by itself and against its population
    first_rule_breach       looks for what the closed model's rules never do

The compiled engine checks no link or index, so a user's file must pass the first two. A user's own
genealogy need not pass the third.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from famsim_abm.core.codes import FEMALE, MALE, NOBODY, UNKNOWN, MaritalStatus, Sex
from famsim_abm.core.dates import NO_DATE, date_text, month_number
from famsim_abm.core.ids import id_text
from famsim_abm.population.genealogy import TABLES, Genealogy
from famsim_abm.population.table import PERSON_LINKS, Index, Population
from famsim_abm.rules.fields import HOUSEHOLD_FIELDS, TABLE_FIELDS

_Check = tuple[str, NDArray[np.bool_], str]  # a column, the rows that are wrong, and why

# A table, its column, the rows that are wrong, and why; `{}` stands for the cell.
_GenealogyCheck = tuple[str, str, NDArray[np.bool_], str]

_EARLIEST = month_number(-99_999)
_CIRCLES_ALWAYS_ALLOWED = 100_000  # a few circles of a large run keep their numbers
_WHOSE = {"population": "person", "persons": "person", "unions": "wife", "group_moves": "person"}
_ALSO_IN_THE_POPULATION = ("sex", "marital_status", "mother", "father")


@dataclass(frozen=True)
class Breach:
    """A breach is a broken invariant, with the person and the column at which it shows."""

    person: int
    household: int
    column: str
    cause: str

    def __str__(self) -> str:
        return f"person {id_text('p', self.person)}: {self.cause}"


def first_breach(population: Population) -> Breach | None:
    """Return the first broken invariant, or None. Each check may rely on those before it."""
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
    """Yield checks that a link leads to another member of the same household."""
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


@dataclass(frozen=True)
class GenealogyBreach(Breach):
    """This is a breach in a genealogy. `household` is NOBODY for someone who is not present."""

    table: str  # one of the genealogy's TABLES, or "population"
    row: int


class Linked:
    """This finds persons in a population's genealogy, whose rows may be in any order."""

    def __init__(self, population: Population) -> None:
        assert population.genealogy is not None and population.year is not None
        self.population, self.year = population, population.year
        self.genealogy: Genealogy = population.genealogy
        self.persons, self.unions = self.genealogy.persons, self.genealogy.unions
        self.ids: pd.Index[Any] = pd.Index(np.ascontiguousarray(self.persons["person"]))

    def rows_of(self, keys: NDArray[Any]) -> Index:
        """Return each person's row in the genealogy, or -1."""
        return self.ids.get_indexer(pd.Index(np.ascontiguousarray(keys)))

    def first_breach(self, checks: Iterator[_GenealogyCheck]) -> GenealogyBreach | None:
        """Return the breach at the first check that marks a row, or None."""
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
    """Return the genealogy's first broken invariant, or None.

    The population must have passed `first_breach`.
    """
    if population.genealogy is None:
        return None
    linked = Linked(population)
    kinds = (
        _genealogy_values,
        _links,
        _those_present,
        _lives,
        _unions,
        _spouses_by_unions,
        _group_moves,
    )
    # Each check may rely on those before it.
    return linked.first_breach(check for checks in kinds for check in checks(linked))


def _genealogy_values(linked: Linked) -> Iterator[_GenealogyCheck]:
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


def _links(linked: Linked) -> Iterator[_GenealogyCheck]:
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


def _those_present(linked: Linked) -> Iterator[_GenealogyCheck]:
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


def _lives(linked: Linked) -> Iterator[_GenealogyCheck]:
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


def _unions(linked: Linked) -> Iterator[_GenealogyCheck]:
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


def _spouses_by_unions(linked: Linked) -> Iterator[_GenealogyCheck]:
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


def _group_moves(linked: Linked) -> Iterator[_GenealogyCheck]:
    moves = linked.genealogy.group_moves
    yield "group_moves", "month", moves["month"] == NO_DATE, "the month is missing"
    is_early = moves["month"] < linked.persons["born"][linked.rows_of(moves["person"])]
    yield "group_moves", "month", is_early, "{} is before this person was born"


def first_rule_breach(population: Population, least_interval: int) -> GenealogyBreach | None:
    """Find a wedding of close kin or former spouses, or births less than so many months apart.

    Founders and immigrants bring their unions and children with them, and those are passed over.
    The population must have passed `first_genealogy_breach`.
    """
    if population.genealogy is None:
        return None
    linked = Linked(population)
    return linked.first_breach(_weddings(linked)) or linked.first_breach(
        _births(linked, least_interval)
    )


def _weddings(linked: Linked) -> Iterator[_GenealogyCheck]:
    unions = linked.unions
    is_simulated = unions["start"] != NO_DATE
    # The -1 at the end gives an unknown person unknown parents.
    parents = [np.append(linked.rows_of(linked.persons[n]), -1) for n in ("mother", "father")]

    def with_ancestors(own: Index) -> list[Index]:
        return [own, *(p[own] for p in parents), *(g[p[own]] for p in parents for g in parents)]

    his = with_ancestors(linked.rows_of(unions["husband"]))
    are_kin = np.zeros(len(unions), bool)
    for hers in with_ancestors(linked.rows_of(unions["wife"])):
        are_kin |= (hers >= 0) & np.any([hers == one for one in his], axis=0)
    yield "unions", "husband", is_simulated & are_kin, "married {}, a first cousin or closer kin"
    couples = pd.DataFrame({name: unions[name] for name in ("wife", "husband", "start")})
    again = couples.sort_values("start").duplicated(["wife", "husband"]).sort_index().to_numpy()
    yield "unions", "husband", is_simulated & again, "married {}, a former husband"


def _births(linked: Linked, least_interval: int) -> Iterator[_GenealogyCheck]:
    persons, born = linked.persons, linked.persons["born"]
    mothers = linked.rows_of(persons["mother"])
    order = np.flatnonzero((mothers >= 0) & (persons["entered"] == NO_DATE))
    order = order[np.lexsort((born[order], mothers[order]))]
    earlier, later = order[:-1], order[1:]
    too_soon = np.zeros(len(persons), bool)
    are_close = born[later] - born[earlier] < least_interval
    too_soon[later] = (mothers[later] == mothers[earlier]) & are_close
    cause = f"born in {{}}, less than {least_interval} months after the mother's last child"
    yield "persons", "born", too_soon, cause
