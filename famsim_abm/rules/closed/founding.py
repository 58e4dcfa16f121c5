"""How a circle starts: the founders of a stable population, or the links of a given one."""

from __future__ import annotations

from typing import TYPE_CHECKING

from famsim_abm.core import draws
from famsim_abm.core.codes import (
    AGES,
    DIVORCED,
    FEMALE,
    MALE,
    MARRIED,
    NEVER_MARRIED,
    WIDOWED,
    Origin,
)
from famsim_abm.core.events import Decision
from famsim_abm.rules.closed.housing import has_adult, is_minor, join, settle_households, unsettle
from famsim_abm.rules.closed.kinship import set_parents
from famsim_abm.rules.closed.life_course import (
    add_child,
    birth_hazard,
    draw_womans_traits,
    enter_union,
    find_spouse,
    inherit_multiplier,
    new_life,
    unite,
)
from famsim_abm.rules.closed.market import first_born_from
from famsim_abm.rules.closed.socsim_market import enter_queue, note_gap
from famsim_abm.rules.closed.timing import hazard_between
from famsim_abm.rules.common.guardians import note_ward
from famsim_abm.rules.common.headship import has_absent_spouse
from famsim_abm.rules.primitives import first_household, set_group
from famsim_abm.rules.tables import StablePopulation

if TYPE_CHECKING:
    from famsim_abm.rules.protocols import Circle, Person, Union

ASSUMED_WEDDING_AGE = 12 * 22  # of wives at the start
_YOUNGEST_PARENT, _OLDEST_MOTHER = 12 * 14, 12 * 50
_DRAWS_FOR_A_MOTHER = 400
_HIGH_HAZARD_OF_BIRTH = 0.03  # in a month


def make_founders(circle: Circle, persons: int, stable: StablePopulation) -> None:
    """Make unrelated founders who each live alone, with the stable population's ages and sexes."""
    place = 2 * AGES - 1
    for number in range(persons):
        key = draws.numbered(circle.key, number)
        seed = draws.own_seed(circle.mixed_seed, key)
        point = (persons - number - draws.uniform(seed, Decision.FOUNDING, 0)) / persons
        while place > 0 and stable.by_age_and_sex[place - 1] >= point:
            place -= 1
        born = 12 * (circle.year - 1 - place // 2) + int(
            12 * draws.uniform(seed, Decision.FOUNDING, 1)
        )
        home = first_household(draws.new_household_id(key, key), circle)
        founder = new_life(key, home, FEMALE if place % 2 else MALE, born, 1, Origin.FOUNDER)
        group, draw = 0, draws.uniform(seed, Decision.GROUP, 0)
        while group + 1 < circle.group_count and stable.groups[group] <= draw:
            group += 1
        set_group(founder, group)
        draw_womans_traits(founder)


def make_families(circle: Circle, stable: StablePopulation) -> None:
    """Marry the founders and give the minors mothers, as the stable population's rates imply."""
    for woman in circle.unmarried[FEMALE].persons:
        shares = stable.womens_statuses[woman.age]
        draw = draws.uniform(woman.own_seed, Decision.FOUNDING, 2)
        if draw >= shares[MARRIED]:
            woman.marital_status = WIDOWED if draw < shares[WIDOWED] else DIVORCED
            woman.marriages, woman.status_since = 1, _assumed_wedding(woman)
        elif draw >= shares[NEVER_MARRIED]:
            _find_husband(woman)
    for person in circle.residents.persons:
        if is_minor(person):
            _find_mother(person)


def begin(circle: Circle) -> None:
    """Give women their multipliers and settle the households, in a circle that is not resumed."""
    for person in circle.residents.persons:
        if person.sex is FEMALE and person.inherited_multiplier == 0:
            inherit_multiplier(person)
        # A further wife has lost her link to her husband, and may now be the head.
        if has_absent_spouse(person) or not has_adult(person.household):
            unsettle(person.household)
    settle_households(circle)


def restore_links(person: Person) -> None:
    """Rebuild a person's links that no table stores, once their parents have been looked up."""
    set_parents(person, person.natural_mother, person.natural_father)
    note_ward(person)
    if person.is_waiting and person.is_present:
        enter_queue(person)


def restore_union(union: Union) -> None:
    """Rebuild what no table stores of a union. A wife's unions must come in their order."""
    enter_union(union)
    if union.group_number is not None:
        note_gap(union, union.group_number)


def _assumed_wedding(wife: Person) -> int:
    return min(wife.born + ASSUMED_WEDDING_AGE, wife.circle.month)


def _find_husband(wife: Person) -> None:
    husband = find_spouse(wife, False)
    if husband is not None:
        wife.marital_status = husband.marital_status = MARRIED
        wife.marriages = husband.marriages = 1
        wife.status_since = husband.status_since = max(_assumed_wedding(wife), husband.born)
        unite(wife, husband)
        join(wife, husband, 0, "marriage")
        wife.guardian = husband


def _find_mother(child: Person) -> None:
    """Give a minor a mother, drawn by the rates of birth. Minors must come eldest first."""
    roster = child.circle.residents
    start = first_born_from(roster, child.born - _OLDEST_MOTHER)
    count = first_born_from(roster, child.born - _YOUNGEST_PARENT) - start
    for number in range(_DRAWS_FOR_A_MOTHER * (count > 0)):
        seed = draws.numbered(child.own_seed, number)
        woman = roster.persons[start + int(count * draws.uniform(seed, Decision.FOUNDING, 0))]
        if woman.sex is FEMALE and _bears(woman, child, draws.uniform(seed, Decision.BIRTH, 0)):
            father = woman.spouse
            if father is not None and child.born - father.born < _YOUNGEST_PARENT:
                father = None
            add_child(child, woman, father)
            woman.age_at_last_birth = woman.age - child.age - 1
            set_group(child, woman.group_number)
            join(child, woman, 1, "birth")
            child.guardian = woman
            return


def _bears(woman: Person, child: Person, draw: float) -> bool:
    """Say whether this draw makes the woman the child's mother, given her rate at its birth."""
    last_birth = woman.last_birth
    if last_birth is not None and child.born < last_birth + woman.closed_tables.birth_interval:
        return False
    age = child.born - woman.born
    hazard = hazard_between(birth_hazard(woman), age, age + 1)
    return draw * _HIGH_HAZARD_OF_BIRTH < hazard and not woman.has_stopped()
