"""Screening picks out the few whom the rules must be asked about: those with a low draw.

A person's four draws of the year lie side by side in one number, as their ceilings do, each in
`STEPS` steps under a spare bit. One subtraction then compares all four with their ceilings.
"""

from typing import Any

import numpy as np

from famsim_abm.compiled.closed.kernel.census import is_married
from famsim_abm.compiled.closed.kernel.households import ask_whether_it_splits
from famsim_abm.compiled.closed.kernel.records import (
    GONE,
    LINKS_ONLY,
    STEPS,
    WITH_DUE_DATES,
    WITH_KIN,
    Circle,
)
from famsim_abm.compiled.records import Person
from famsim_abm.core import draws
from famsim_abm.core.events import Decision
from famsim_abm.numba_glue.jit import compiled, compiled_apart
from famsim_abm.numba_glue.references import prefetch
from famsim_abm.rules.closed.moves import consider_moving, move_draw
from famsim_abm.rules.primitives import draw_events

_BITS_PER_DRAW = 16
# The lowest bit of each draw, in the order of the fields of `CEILINGS`.
_UNION, _BIRTH, _DEATH, _MOVE = range(0, 64, _BITS_PER_DRAW)
# The spare bits. A subtraction borrows from one of them where a draw is below its ceiling.
_OF_EVENTS = np.uint64(STEPS << _UNION | STEPS << _BIRTH | STEPS << _DEATH)
_OF_MOVING = np.uint64(STEPS << _MOVE)
_DRAW_OF_DEATH = np.uint64((2**_BITS_PER_DRAW - 1) << _DEATH)
# Records are fetched from memory so many persons before their turn.
_AHEAD_OF_DRAWING, _AHEAD_OF_MOVING, _HOMES_AHEAD_OF_MOVING = 6, 8, 4


@compiled_apart
def draw_for_everyone(circle: Circle) -> None:
    """Make January's draws, enter those who may have an event, and list those who may move."""
    size, year, seeds, cells = len(circle.residents.born), circle.year, circle.seeds, circle.cells
    packed, per_multiplier = circle.draws, 1 / circle.largest_multiplier
    for place in range(size):
        seed = seeds[place]
        union = Decision.DIVORCE if is_married(cells[place]) else Decision.MARRIAGE
        packed[place] = (
            _in_steps(draws.uniform(seed, union, 12 * year), _UNION)
            | _in_steps(draws.uniform(seed, Decision.BIRTH, 12 * year) * per_multiplier, _BIRTH)
            | _in_steps(draws.uniform(seed, Decision.DEATH, 12 * year), _DEATH)
            | _in_steps(draws.uniform(seed, Decision.MOVE, year), _MOVE)
        )
    if circle.this_year.has_group_moves:
        for place in range(size):
            draw = draws.uniform(seeds[place], Decision.GROUP_MOVE, 12 * year)
            if draw < circle.this_year.group_move_ceilings[cells[place]]:
                packed[place] &= ~_DRAW_OF_DEATH  # a draw of 0 has them chosen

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
        prefetch(persons[chosen[min(number + _AHEAD_OF_DRAWING, count - 1)]], WITH_DUE_DATES)
        draw_events(persons[chosen[number]], 0)


@compiled_apart
def consider_moves(circle: Circle) -> None:
    """Screen January's possible movers again by their present state, and ask those who remain."""
    movers, ceilings, count = circle.movers, circle.this_year.move_ceilings, 0
    persons = circle.residents.persons
    for number in range(circle.mover_count):
        place = movers[count] = movers[number]
        cell = circle.summaries[circle.numbers[place]].cell_in_year_0
        is_below = circle.draws[place] >> _MOVE < ceilings[max(cell + circle.year, 0)]
        count += (cell != GONE) & is_below
    circle.mover_count = count
    for number in range(count):
        prefetch(persons[movers[min(number + _AHEAD_OF_MOVING, count - 1)]], WITH_KIN)
        sooner = persons[movers[min(number + _HOMES_AHEAD_OF_MOVING, count - 1)]]
        prefetch(sooner.household, LINKS_ONLY)
        person = persons[movers[number]]
        consider_moving(person, move_draw(person))


@compiled
def ask_juniors_households(circle: Circle) -> None:
    """Mark the households that may split by the constant rule, which uses the draw of moving.

    This year's newcomers were not screened, so all of them are looked at.
    """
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
def _in_steps(draw: float, lowest_bit: int) -> Any:
    return np.uint64(np.int64(draw * STEPS) << lowest_bit)
