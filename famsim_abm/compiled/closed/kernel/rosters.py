"""Listing who is there on 1 January, and picking out those whom the rules must be asked about.

These loops run for every person and year, so they have no branches and touch no person's record.
"""

from typing import Any

from famsim_abm import draws
from famsim_abm.codes import AGES, MARRIED
from famsim_abm.compiled.closed.kernel.agenda import note_cell
from famsim_abm.compiled.closed.kernel.records import GONE, SPOUSE_OUTSIDE, STATES, Circle
from famsim_abm.compiled.kernel.jit import compiled, compiled_apart
from famsim_abm.events import Decision
from famsim_abm.rules.closed.primitives import draw_events
from famsim_abm.rules.closed.residence import consider_moving, move_draw


@compiled_apart
def list_residents(circle: Circle) -> None:
    numbers, seeds, cells, summaries = circle.numbers, circle.seeds, circle.cells, circle.summaries
    persons, born = circle.residents.persons.items, circle.residents.born.items
    records, year, size = circle.persons, circle.year, 0
    for place in range(_add_newcomers(circle)):
        number = numbers[place]
        summary = summaries[number]
        cell = summary.cell_in_year_0
        numbers[size], seeds[size], cells[size] = number, summary.own_seed, cell + year
        persons[size], born[size] = records[number], summary.born
        size += cell != GONE
    circle.residents.persons.size = circle.residents.born.size = size

    is_married, men, women = circle.is_married, circle.unmarried[0], circle.unmarried[1]
    kinds = circle.kinds
    for place in range(size):
        row = cells[place] // AGES
        state = row % STATES
        is_married[place] = (state == MARRIED) | (state == SPOUSE_OUTSIDE)
        kinds[place] = 2 if is_married[place] else row // STATES % 2
    _list_unmarried(circle, men, 0)
    if circle.lists_women:
        _list_unmarried(circle, women, 1)


@compiled
def _list_unmarried(circle: Circle, roster: Any, sex: int) -> None:
    persons, born, kinds = circle.residents.persons.items, circle.residents.born.items, circle.kinds
    listed, listed_born, size = roster.persons.items, roster.born.items, 0
    for place in range(len(circle.residents.born)):
        listed[size], listed_born[size] = persons[place], born[place]
        size += kinds[place] == sex
    roster.persons.size = roster.born.size = size


@compiled_apart
def count_residents(circle: Circle) -> None:
    counts, cells = circle.this_year.persons, circle.cells
    for place in range(len(circle.residents.born)):
        counts[cells[place]] += 1


@compiled_apart
def draw_for_everyone(circle: Circle) -> None:
    size, january = len(circle.residents.born), 12 * circle.year
    seeds, is_married, cells = circle.seeds, circle.is_married, circle.cells
    union, birth, death, group_move = (
        circle.draws[0],
        circle.draws[1],
        circle.draws[2],
        circle.draws[3],
    )
    for place in range(size):
        decision = Decision.DIVORCE if is_married[place] else Decision.MARRIAGE
        union[place] = draws.uniform(seeds[place], decision, january)
    _draw(circle, birth, Decision.BIRTH, january)
    _draw(circle, death, Decision.DEATH, january)
    if circle.this_year.has_group_moves:
        _draw(circle, group_move, Decision.GROUP_MOVE, january)

    ceilings, multiplier = circle.this_year.ceilings, circle.largest_multiplier
    chosen, count = circle.chosen, 0
    for place in range(size):
        ceiling = ceilings[cells[place]]
        chosen[count] = place
        count += (
            (union[place] < ceiling.union)
            | (birth[place] < ceiling.birth * multiplier)
            | (death[place] < ceiling.death)
            | (group_move[place] < ceiling.group_move)
        )
    for number in range(count):
        draw_events(circle.residents.persons[chosen[number]], 0)


@compiled_apart
def consider_moves(circle: Circle) -> None:
    """The year's events have changed some cells."""
    own_draws, numbers, summaries = circle.draws[0], circle.numbers, circle.summaries
    _draw(circle, own_draws, Decision.MOVE, circle.year)
    ceilings, chosen, count = circle.this_year.move_ceilings, circle.chosen, 0
    highest, year = circle.this_year.highest_move_ceiling, circle.year
    for place in range(len(circle.residents.born)):
        chosen[count] = place
        count += own_draws[place] < highest
    kept = 0
    for number in range(count):
        place = chosen[kept] = chosen[number]
        cell = summaries[numbers[place]].cell_in_year_0
        kept += (cell != GONE) & (own_draws[place] < ceilings[max(cell + year, 0)])
    for number in range(kept):
        person = circle.residents.persons[chosen[number]]
        consider_moving(person, move_draw(person))
        person.household.has_changed = True  # the constant rule of partition uses the same draw


@compiled
def _draw(circle: Circle, numbers: Any, decision: Decision, time: int) -> None:
    seeds = circle.seeds
    for place in range(len(circle.residents.born)):
        numbers[place] = draws.uniform(seeds[place], decision, time)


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
    step = count // 12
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
