"""The agenda holds whose events fall in which month, as the one in `agents/circle.py` does."""

from famsim_abm.compiled.closed.kernel.census import note_cell
from famsim_abm.compiled.closed.kernel.records import (
    LINKS_ONLY,
    STEPS,
    WHOLE_PERSON,
    WITH_KIN,
    Circle,
)
from famsim_abm.compiled.records import Person
from famsim_abm.core import draws
from famsim_abm.core.codes import MARRIED
from famsim_abm.core.dates import NOT_DUE
from famsim_abm.core.events import Decision
from famsim_abm.numba_glue.jit import compile_once, compiled, compiled_apart
from famsim_abm.numba_glue.references import not_none, prefetch
from famsim_abm.rules import primitives
from famsim_abm.rules.closed import groups, life_course, timing

_LIVING_FOR_EACH_CHAIN = 200
_AHEAD = 3  # chains, whose people are fetched from memory before their turn


@compiled
def clear_agenda(circle: Circle) -> None:
    circle.agenda_width = 1 + circle.living // _LIVING_FOR_EACH_CHAIN
    for place in range(12 * circle.agenda_width + 2 * _AHEAD):
        circle.agenda[place] = None


def _draw_events(person: Person, first: int) -> None:
    """Draw a person's events from the month `first` on. Only a draw below its ceiling is looked
    up."""
    circle, seed = person.circle, person.own_seed
    cell = note_cell(person) + max(circle.year, person.cohort)
    if person.agenda_place is not None:
        _withdraw(person)
    person.marriage_due = person.union_end_due = person.birth_due = NOT_DUE
    person.death_due = person.group_move_due = NOT_DUE
    if first == NOT_DUE:
        return

    ceilings, month = circle.this_year.ceilings[cell], 12 * circle.year + first
    is_married = person.marital_status is MARRIED
    draw = draws.uniform(seed, Decision.DIVORCE if is_married else Decision.MARRIAGE, month)
    if draw * STEPS < ceilings.union:
        if is_married:
            person.union_end_due = life_course.union_end_month(person, draw, first)
        elif not person.is_newborn:
            person.marriage_due = life_course.marriage_month(person, draw, first)
    draw = draws.uniform(seed, Decision.BIRTH, month)
    if draw * STEPS < ceilings.birth * circle.largest_multiplier and not person.is_newborn:
        person.birth_due = life_course.birth_month(person, draw, first)
    draw = draws.uniform(seed, Decision.DEATH, month)
    if draw * STEPS < ceilings.death:
        person.death_due = life_course.death_month(person, draw, first)
    if circle.this_year.has_group_moves:
        draw = draws.uniform(seed, Decision.GROUP_MOVE, month)
        if draw < circle.this_year.group_move_ceilings[cell]:
            person.group_move_due = groups.group_move_month(person, draw, first)
    if timing.next_due(person) != NOT_DUE:
        _enter(person, timing.next_due(person))


compile_once(primitives.draw_events, _draw_events)


@compiled
def _enter(person: Person, month: int) -> None:
    """Put a person into the month's chain, in the order of the turns."""
    circle = person.circle
    turn = person.turn = timing.turn_of(person, month)
    place = month * circle.agenda_width + int(max(turn, 0.0) * circle.agenda_width)
    if turn < 0:  # straight after the mother, whose chain is in hand
        place = circle.agenda_in_hand
    person.agenda_place = place
    before, after = None, circle.agenda[place]
    while after is not None and after.turn < turn:
        before, after = after, after.next_in_agenda
    person.next_in_agenda = after
    if before is None:
        circle.agenda[place] = person
    else:
        before.next_in_agenda = person


@compiled
def _withdraw(person: Person) -> None:
    place = not_none(person.agenda_place)
    before = not_none(person.circle.agenda[place])
    if before is person:
        person.circle.agenda[place] = person.next_in_agenda
    else:
        while before.next_in_agenda is not person:
            before = not_none(before.next_in_agenda)
        before.next_in_agenda = person.next_in_agenda
    person.agenda_place = None


@compiled
def _prefetch_ahead(circle: Circle, place: int) -> None:
    later, sooner = circle.agenda[place + 2 * _AHEAD], circle.agenda[place + _AHEAD]
    prefetch(later, WHOLE_PERSON)
    if sooner is not None:
        prefetch(sooner.next_in_agenda, WHOLE_PERSON)
        prefetch(sooner.household, LINKS_ONLY)
        prefetch(sooner.spouse, WITH_KIN)


@compiled_apart
def live_through_the_months(circle: Circle) -> None:
    for month in range(12):
        circle.month = 12 * circle.year + month
        for place in range(month * circle.agenda_width, (month + 1) * circle.agenda_width):
            _prefetch_ahead(circle, place)
            circle.agenda_in_hand = place
            while circle.agenda[place] is not None:
                person = not_none(circle.agenda[place])
                circle.agenda[place], person.agenda_place = person.next_in_agenda, None
                _take_turn(person, month)


@compiled
def _take_turn(person: Person, month: int) -> None:
    life_course.marry_if_due(person)
    life_course.give_birth_if_due(person)
    life_course.end_union_if_due(person)
    life_course.change_group_if_due(person)
    life_course.die_if_due(person)
    if person.is_present:
        primitives.draw_events(person, month + 1)
