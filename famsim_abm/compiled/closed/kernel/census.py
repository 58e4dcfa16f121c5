"""The kernel keeps a running count of the living, and lists them each 1 January by date of birth.

Each person has a *cell*, in the census and among the ceilings: their group, sex, state and age, as
bits of one number. The states are the marital statuses, and being married to an outsider.
"""

from typing import Any

from famsim_abm.compiled.closed.kernel.records import GONE, Circle
from famsim_abm.compiled.records import Person
from famsim_abm.core.codes import AGES, MARRIED, MaritalStatus, Sex
from famsim_abm.numba_glue.jit import compiled, compiled_apart

CELL_AGES, STATES = 128, 8
SPOUSE_OUTSIDE = MARRIED.value + len(MaritalStatus)  # so its status bits still say married
NOT_COUNTED = STATES * CELL_AGES - 1  # no one's cell
_STATUSES, _SEXES = len(MaritalStatus), len(Sex)
_STATUS_BITS, _SEX_BIT = (_STATUSES - 1) * CELL_AGES, STATES * CELL_AGES
_MARRIED = MARRIED.value * CELL_AGES
# Newcomers are nearly in order already, so a sort begins with this share of them as its gap.
_NEWCOMERS_PER_GAP = 40


@compiled
def note_cell(person: Person) -> int:
    """Count a person in their present cell, and return that cell as it would be in the year 0.

    Every change of a person's state must lead here.
    """
    is_outside = (person.marital_status is MARRIED) & (person.spouse is None)
    state = SPOUSE_OUTSIDE if is_outside else person.marital_status
    row = ((_SEXES * person.group_number + person.sex) * STATES + state) * CELL_AGES
    _count_as(person, row + person.cohort % CELL_AGES)
    person.circle.summaries[person.number].cell_in_year_0 = row - person.cohort
    return int(row - person.cohort)


@compiled
def note_gone(person: Person) -> None:
    _count_as(person, NOT_COUNTED)
    person.circle.summaries[person.number].cell_in_year_0 = GONE


@compiled
def _count_as(person: Person, place: int) -> None:
    if place != person.counted_as:
        person.circle.persons_now[person.counted_as] -= 1
        person.circle.persons_now[place] += 1
        person.counted_as = place


@compiled
def is_married(cell: int) -> bool:
    return cell & _STATUS_BITS == _MARRIED


@compiled
def is_unmarried(cell: int, sex: int) -> bool:
    return (cell & _SEX_BIT == sex * _SEX_BIT) & (not is_married(cell))


@compiled_apart
def list_residents(circle: Circle) -> None:
    """List the living, and the unmarried among them, by date of birth.

    These loops run for every person and year, so they read only summaries, and no one's record.
    """
    numbers, seeds, cells, summaries = circle.numbers, circle.seeds, circle.cells, circle.summaries
    persons, born = circle.residents.persons.items, circle.residents.born.items
    records, year, size = circle.persons, circle.year, 0
    for place in range(_add_newcomers(circle)):
        number = numbers[place]
        summary = summaries[number]
        if summary.cell_in_year_0 != GONE:
            numbers[size], persons[size], born[size] = number, records[number], summary.born
            seeds[size], cells[size] = summary.own_seed, summary.cell_in_year_0 + year
            size += 1
    circle.residents.persons.size = circle.residents.born.size = size

    for sex in range(1 + circle.lists_women):
        roster, count = circle.unmarried[sex], 0
        listed, listed_born = roster.persons.items, roster.born.items
        for place in range(size):
            listed[count], listed_born[count] = persons[place], born[place]
            count += is_unmarried(cells[place], sex)
        roster.persons.size = roster.born.size = count


@compiled_apart
def count_residents(circle: Circle) -> None:
    """Add the running count, which is by cohort, to this year's census by age."""
    census, now = circle.this_year.persons, circle.persons_now
    for row in range(_SEXES * circle.group_count * STATES):
        if row % STATES < _STATUSES or row % STATES == SPOUSE_OUTSIDE:
            for age in range(AGES):
                census[row * CELL_AGES + age] += now[
                    row * CELL_AGES + (circle.year - age) % CELL_AGES
                ]


@compiled
def _add_newcomers(circle: Circle) -> int:
    """Merge those who are new since the last listing into `numbers`, and return its length."""
    newcomers, count = circle.chosen, 0
    for number in range(circle.listed, circle.person_count):
        person = circle.persons[number]
        if person.is_present:
            summary = circle.summaries[number]
            summary.own_seed, summary.born = person.own_seed, person.born
            circle.largest_multiplier = max(circle.largest_multiplier, person.inherited_multiplier)
            note_cell(person)
            newcomers[count] = number
            count += 1
    circle.listed = circle.person_count
    _sort(circle, newcomers, count)

    numbers, old = circle.numbers, len(circle.residents.born)
    in_all = old + count
    while count:
        if old and _is_born_before(circle, newcomers[count - 1], numbers[old - 1]):
            numbers[old + count - 1] = numbers[old - 1]
            old -= 1
        else:
            numbers[old + count - 1] = newcomers[count - 1]
            count -= 1
    return in_all


@compiled
def _sort(circle: Circle, numbers: Any, count: int) -> None:
    """Sort persons' numbers by birth. Shell's method is quick on what is nearly in order."""
    gap = count // _NEWCOMERS_PER_GAP
    while True:
        gap = max(gap * 5 // 11, 1)  # Gonnet's sequence of gaps
        for start in range(gap, count):
            number, place = numbers[start], start
            while place >= gap and _is_born_before(circle, number, numbers[place - gap]):
                numbers[place] = numbers[place - gap]
                place -= gap
            numbers[place] = number
        if gap == 1:
            return


@compiled
def _is_born_before(circle: Circle, one: int, other: int) -> bool:
    born, others_born = circle.summaries[one].born, circle.summaries[other].born
    if born != others_born:
        return bool(born < others_born)
    return bool(circle.persons[one].key < circle.persons[other].key)
