"""Picking out the few whom the rules must be asked about: those with a draw below its ceiling.

A person's four draws of the year lie side by side in one number, as the ceilings do, each in
STEPS steps under a spare bit. One subtraction then compares all four.
"""

from typing import Any

import numpy as np

from famsim_abm.compiled.closed.kernel.cells import is_married
from famsim_abm.compiled.closed.kernel.households import ask_whether_it_splits
from famsim_abm.compiled.closed.kernel.records import GONE, STEPS, Circle
from famsim_abm.compiled.kernel.casts import prefetch
from famsim_abm.compiled.kernel.jit import compiled, compiled_apart
from famsim_abm.compiled.kernel.records import Person
from famsim_abm.core import draws
from famsim_abm.core.events import Decision
from famsim_abm.rules.closed.moves import consider_moving, move_draw
from famsim_abm.rules.primitives import draw_events

_OF_EVENTS, _OF_MOVING = np.uint64(0x8000_8000_8000), np.uint64(0x8000 << 48)


@compiled_apart
def draw_for_everyone(circle: Circle) -> None:
    size, year, seeds, cells = len(circle.residents.born), circle.year, circle.seeds, circle.cells
    packed, per_multiplier = circle.draws, 1 / circle.largest_multiplier
    for place in range(size):
        seed = seeds[place]
        union = Decision.DIVORCE if is_married(cells[place]) else Decision.MARRIAGE
        packed[place] = (
            _in_steps(draws.uniform(seed, union, 12 * year), 0)
            | _in_steps(draws.uniform(seed, Decision.BIRTH, 12 * year) * per_multiplier, 1)
            | _in_steps(draws.uniform(seed, Decision.DEATH, 12 * year), 2)
            | _in_steps(draws.uniform(seed, Decision.MOVE, year), 3)
        )
    if circle.this_year.has_group_moves:
        for place in range(size):
            draw = draws.uniform(seeds[place], Decision.GROUP_MOVE, 12 * year)
            if draw < circle.this_year.group_move_ceilings[cells[place]]:
                packed[place] &= ~np.uint64(0xFFFF << 32)  # as if the draw of death were low

    ceilings, chosen, movers = circle.this_year.packed_ceilings, circle.chosen, circle.movers
    count = mover_count = 0
    for place in range(size):
        is_below = ~((packed[place] | _OF_EVENTS | _OF_MOVING) - ceilings[cells[place]])
        chosen[count] = movers[mover_count] = place
        count += is_below & _OF_EVENTS != 0
        mover_count += is_below & _OF_MOVING != 0
    circle.mover_count = mover_count
    persons = circle.residents.persons
    for number in range(count):
        prefetch(persons[chosen[min(number + 6, count - 1)]], 2)
        draw_events(persons[chosen[number]], 0)


@compiled_apart
def consider_moves(circle: Circle) -> None:
    """January's ceilings were those of any state. These are of the state that the year has left."""
    movers, ceilings, count = circle.movers, circle.this_year.move_ceilings, 0
    persons = circle.residents.persons
    for number in range(circle.mover_count):
        place = movers[count] = movers[number]
        cell = circle.summaries[circle.numbers[place]].cell_in_year_0
        is_below = circle.draws[place] >> 48 < ceilings[max(cell + circle.year, 0)]
        count += (cell != GONE) & is_below
    circle.mover_count = count
    for number in range(count):
        prefetch(persons[movers[min(number + 8, count - 1)]], 3)
        prefetch(persons[movers[min(number + 4, count - 1)]].household, 1)
        person = persons[movers[number]]
        consider_moving(person, move_draw(person))


@compiled
def ask_juniors_households(circle: Circle) -> None:
    """The constant rule of partition uses the draw of moving too. Immigrants were not screened."""
    if circle.this_year.has_constant_rule:
        for number in range(circle.mover_count):
            _ask_if_junior(circle.residents.persons[circle.movers[number]])
        for number in range(circle.listed, circle.person_count):
            if circle.persons[number].is_present:
                _ask_if_junior(circle.persons[number])


@compiled
def _ask_if_junior(person: Person) -> None:
    if person.guardian is not None and (person.spouse is not None or person.last_child is not None):
        ask_whether_it_splits(person.household)


@compiled
def _in_steps(draw: float, position: int) -> Any:
    return np.uint64(np.int64(draw * STEPS) << 16 * position)
