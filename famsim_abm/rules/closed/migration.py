"""Migration happens in the last days of the year. An immigrant family copies one that is
present."""

from __future__ import annotations

from math import floor, gcd
from typing import TYPE_CHECKING

from famsim_abm.core import draws
from famsim_abm.core.codes import AGES, FEMALE, MALE, OLDEST, Origin, UnionEnd
from famsim_abm.core.events import Counted, Decision
from famsim_abm.rules.closed.housing import GROWN_UP, depend_on, is_minor, unsettle
from famsim_abm.rules.closed.kinship import child_before, set_parents
from famsim_abm.rules.closed.life_course import (
    draw_womans_traits,
    end_union,
    new_life,
    union_of,
    unite,
)
from famsim_abm.rules.closed.market import first_born_from
from famsim_abm.rules.closed.socsim_market import leave_queue
from famsim_abm.rules.common import guardians
from famsim_abm.rules.primitives import announce, count, draw_events, new_household, set_group
from famsim_abm.rules.tables import MOST_MIGRANT_CLASSES

if TYPE_CHECKING:
    from famsim_abm.rules.protocols import Circle, Household, Person

YOUNG_FAMILIES, ANY_FAMILIES, INDIVIDUALS = range(ROUNDS := 3)
_YOUNG_UNTIL = 40
_TRIES_FOR_A_FAMILY = 20  # for each migrant who is wanted


def migrate(circle: Circle) -> None:
    """Bring in and send away the circle's migrants for this year.

    Families go first, and individuals make up the rest. A wife takes her husband along, so the
    classes with women come before those of men alone.
    """
    if _count_wanted(circle):
        for kind in range(ROUNDS):
            for has_women in (True, False):
                for wanted in range(circle.group_count * MOST_MIGRANT_CLASSES):
                    if circle.migrants_wanted[wanted] and _has_women(circle, wanted) == has_women:
                        _find_migrants(circle, wanted, kind)


def _find_migrants(circle: Circle, wanted: int, kind: int) -> None:
    """Go round those of a class in a drawn order, and take each family that fits what is wanted."""
    start, stop = _places_of(circle, wanted, kind)
    size, seed = stop - start, draws.numbered(circle.own_seed, wanted * ROUNDS + kind)
    place = int(size * draws.uniform(seed, Decision.HOST, circle.year))
    stride = int(0.618 * size)  # which spreads them evenly over the ages
    while gcd(stride, size) > 1:
        stride += 1
    most_tries = _TRIES_FOR_A_FAMILY * circle.group_count * abs(circle.migrants_wanted[wanted])
    direction = 1 if circle.migrants_wanted[wanted] > 0 else -1
    for _ in range(size if kind == INDIVIDUALS else min(size, most_tries)):
        place = (place + stride) % size
        person = circle.residents.persons[start + place]
        if person.is_present and _class_of(person) == wanted:
            _gather_family(person, kind)
            if _fit_in_wanted(circle, direction):
                if direction > 0:
                    _arrive_as_copies(circle, kind)
                else:
                    for member in circle.family:
                        emigrate(member)
                        member.leave()
                if not circle.migrants_wanted[wanted]:
                    return


def _has_women(circle: Circle, wanted: int) -> bool:
    classes = circle.tables_by_group[wanted // MOST_MIGRANT_CLASSES].migrant_class[FEMALE]
    for age in range(AGES):  # noqa: SIM110 - `any` cannot be compiled
        if classes[age] == wanted % MOST_MIGRANT_CLASSES:
            return True
    return False


def _places_of(circle: Circle, wanted: int, kind: int) -> tuple[int, int]:
    """Return the places among the residents of those who are of an age to lead such migrants."""
    classes = circle.tables_by_group[wanted // MOST_MIGRANT_CLASSES].migrant_class
    own, youngest, oldest = wanted % MOST_MIGRANT_CLASSES, AGES, -1
    for age in range(
        0 if kind == INDIVIDUALS else GROWN_UP, _YOUNG_UNTIL if kind == YOUNG_FAMILIES else AGES
    ):
        if own in (classes[MALE][age], classes[FEMALE][age]):
            youngest, oldest = min(youngest, age), age
    start = first_born_from(circle.residents, 12 * (circle.year - 1 - oldest))
    return start, max(first_born_from(circle.residents, 12 * (circle.year - youngest)), start)


def emigrate(person: Person) -> None:
    """Count an emigration and end the person's ties. The caller removes the person.

    A spouse who stays behind is still married.
    """
    guardians.emigrate(person)
    person.left = person.circle.month
    leave_queue(person)
    unsettle(person.household)
    spouse = person.spouse
    if spouse is not None:
        end_union(union_of(person), UnionEnd.EMIGRATION)
        person.spouse = spouse.spouse = None
        unsettle(spouse.household)
        draw_events(spouse, person.circle.month % 12 + 1)


def arrive(person: Person) -> None:
    draw_womans_traits(person)
    unsettle(person.household)
    count(Counted.IMMIGRANT, person, person.age)
    announce("arrival", person)


def _class_of(person: Person) -> int:
    """Return the person's class of migrant, which goes by group, sex and age."""
    in_group: int = person.closed_tables.migrant_class[person.sex][min(person.age, OLDEST)]
    return person.group_number * MOST_MIGRANT_CLASSES + in_group


def _count_wanted(circle: Circle) -> int:
    """Fill `migrants_wanted`, negative for emigrants, and return how many that is in all."""
    wanted, classes = circle.migrants_wanted, 0
    for group in range(circle.group_count):
        classes += circle.tables_by_group[group].migrant_classes
    if not classes or not len(circle.residents.persons):
        return 0
    for place in range(circle.group_count * MOST_MIGRANT_CLASSES):
        wanted[place] = 0
    for person in circle.residents.persons:
        wanted[_class_of(person)] += 1

    in_all = 0
    for place in range(circle.group_count * MOST_MIGRANT_CLASSES):
        rates = circle.tables_by_group[place // MOST_MIGRANT_CLASSES]
        kind, members = place % MOST_MIGRANT_CLASSES, wanted[place]
        wanted[place] = 0
        if kind < rates.migrant_classes:
            seed = draws.numbered(circle.own_seed, place)
            rounding = draws.uniform(seed, Decision.MIGRATION, circle.year)
            by_rate = floor(rates.migration_rate[kind] * members + rounding)
            wanted[place] = by_rate + _circles_part(circle, rates.migration_number[kind], place)
            in_all += abs(wanted[place])
    return in_all


def _circles_part(circle: Circle, number: float, place: int) -> int:
    """Return this circle's equal part of a number of migrants.

    All circles round by one draw, so that the parts add up.
    """
    seed = draws.numbered(circle.mixed_seed, place)
    rounding: float = draws.uniform(seed, Decision.MIGRATION, circle.year)
    up_to_this = floor(number * circle.number / circle.circle_count + rounding)
    return floor(number * (circle.number + 1) / circle.circle_count + rounding) - up_to_this


def _gather_family(person: Person, kind: int) -> None:
    """Put those who would migrate with this person into `circle.family`, grown-ups first.

    A couple is taken only in the wife's turn.
    """
    family, spouse = person.circle.family, person.spouse
    family.clear()
    if kind == INDIVIDUALS:
        family.append(person)
        return
    if spouse is not None and person.sex is MALE:
        return
    family.append(person)
    if spouse is not None:
        family.append(spouse)
    for number in range(len(family)):
        parent = family[number]
        child = parent.last_child
        while child is not None:
            mother = child.natural_mother
            is_in_charge = parent.sex is FEMALE or mother is None or not mother.is_present
            if child.is_present and is_minor(child) and is_in_charge:
                family.append(child)
            child = child_before(child, parent)


def _fit_in_wanted(circle: Circle, direction: int) -> bool:
    """Take the family off what is wanted, if there is room for all of it."""
    wanted, fits = circle.migrants_wanted, len(circle.family) > 0
    for member in circle.family:
        fits &= wanted[_class_of(member)] * direction > 0
        wanted[_class_of(member)] -= direction
    if not fits:
        for member in circle.family:
            wanted[_class_of(member)] += direction
    return fits


def _arrive_as_copies(circle: Circle, kind: int) -> None:
    """Make a new household of immigrants who copy the members of `circle.family`."""
    original = circle.family[0]
    key = draws.new_household_id(original.key, draws.numbered(original.key, kind))
    home = new_household(key, original.household)
    first = _copy(original, home, kind, 1)
    wife, husband = (first, None) if first.sex is FEMALE else (None, first)
    for number in range(1, len(circle.family)):
        member = circle.family[number]
        is_spouse = member is original.spouse
        copy = _copy(member, home, kind, 1 if is_spouse else 2)
        if is_spouse:
            unite(first, copy)
            first.guardian = husband = copy
        else:
            is_hers = member.natural_mother is original
            father = original.spouse if original.sex is FEMALE else original
            is_his = member.natural_father is father
            set_parents(copy, wife if is_hers else None, husband if is_his else None)
            depend_on(copy, first)


def _copy(original: Person, home: Household, kind: int, generation: int) -> Person:
    key = draws.immigrant_id(original.key, original.circle.year, kind)
    copy = new_life(key, home, original.sex, original.born, generation, Origin.IMMIGRANT)
    set_group(copy, original.group_number)
    copy.marital_status, copy.marriages = original.marital_status, original.marriages
    copy.status_since, copy.last_birth = original.status_since, original.last_birth
    copy.age_at_first_marriage = original.age_at_first_marriage
    copy.age_at_last_birth = original.age_at_last_birth
    copy.children_ever_born = original.children_ever_born
    copy.sons_ever_born = original.sons_ever_born
    arrive(copy)
    return copy
