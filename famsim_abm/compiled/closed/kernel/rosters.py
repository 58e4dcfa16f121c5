"""Listing and counting who is there on 1 January, in the order of their births."""

from typing import Any

from famsim_abm.compiled.closed.kernel.cells import (
    CELL_AGES,
    SPOUSE_OUTSIDE,
    STATES,
    is_unmarried,
    note_cell,
)
from famsim_abm.compiled.closed.kernel.records import GONE, Circle
from famsim_abm.compiled.kernel.jit import compiled, compiled_apart
from famsim_abm.core.codes import AGES, MaritalStatus

_STATUSES = len(MaritalStatus)


@compiled_apart
def list_residents(circle: Circle) -> None:
    """These loops run for every person and year, so they read no one's record."""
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
    """From the running count by cohort, which `cells.py` keeps."""
    census, now = circle.this_year.persons, circle.persons_now
    for row in range(2 * circle.group_count * STATES):
        if row % STATES < _STATUSES or row % STATES == SPOUSE_OUTSIDE:
            for age in range(AGES):
                census[row * CELL_AGES + age] += now[
                    row * CELL_AGES + (circle.year - age) % CELL_AGES
                ]


@compiled
def _add_newcomers(circle: Circle) -> int:
    """Merge them into `numbers`, and return how many that holds now."""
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
    """Shell's method, which is quick on what is nearly in order."""
    step = count // 40
    while True:
        step = max(step * 5 // 11, 1)
        for start in range(step, count):
            number, place = numbers[start], start
            while place >= step and _is_born_before(circle, number, numbers[place - step]):
                numbers[place] = numbers[place - step]
                place -= step
            numbers[place] = number
        if step == 1:
            return


@compiled
def _is_born_before(circle: Circle, one: int, other: int) -> bool:
    born, others_born = circle.summaries[one].born, circle.summaries[other].born
    if born != others_born:
        return bool(born < others_born)
    return bool(circle.persons[one].key < circle.persons[other].key)
