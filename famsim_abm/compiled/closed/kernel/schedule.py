"""This schedule does what `FamsimModel.step` does in the closed model, for one circle."""

from famsim_abm.compiled.closed.kernel import census, households, screening
from famsim_abm.compiled.closed.kernel.agenda import clear_agenda, live_through_the_months
from famsim_abm.compiled.closed.kernel.households import note_change, note_couples
from famsim_abm.compiled.closed.kernel.primitives import enter_household
from famsim_abm.compiled.closed.kernel.records import (
    CIRCLE,
    LINKS_ONLY,
    MOST_GROUP_MOVES,
    MOST_WEDDINGS,
    Circle,
)
from famsim_abm.compiled.records import FINISHED, NEEDS_ROOM, NEEDS_SIZES, PAUSED
from famsim_abm.numba_glue.jit import compiled, compiled_apart, compiled_with_caller
from famsim_abm.numba_glue.references import at_address, prefetch
from famsim_abm.rules.closed import founding, housing, migration

# Where a circle stands, so that the kernel can go on from there. A new record's stage is the first.
LOADED, STARTED, BEFORE_PARTITION, NEW_YEAR = range(4)

_circle_at = at_address(CIRCLE)


def entry(address: int) -> int:
    """Go on with the work whose record is at this address, and return why it stopped."""
    return advance(_circle_at(address))


@compiled_with_caller
def advance(circle: Circle) -> int:
    if circle.stage == LOADED:
        _start(circle)
        circle.stage = STARTED
    while True:
        if circle.largest_household >= circle.room_for_sizes:
            return NEEDS_SIZES
        if circle.stage == BEFORE_PARTITION:
            households.partition(circle)
            _enter(circle, circle.year + 1)
        if circle.stage != NEW_YEAR:
            households.count_changes(circle)
        circle.stage = NEW_YEAR
        if circle.year == circle.pause_year:
            return PAUSED
        if _lacks_room(circle):
            return NEEDS_ROOM

        census.list_residents(circle)
        census.count_residents(circle)
        households.count_households(circle)
        if circle.year == circle.last_year:
            return FINISHED
        circle.person_years += circle.living

        clear_agenda(circle)
        screening.draw_for_everyone(circle)
        live_through_the_months(circle)
        migration.migrate(circle)
        for place in circle.counted:
            circle.this_year.events[place] += 1
        circle.counted.clear()
        circle.year_of_ages += 1
        housing.rehouse_couples(circle)
        _settle_households(circle)
        screening.consider_moves(circle)
        _settle_households(circle)
        screening.ask_juniors_households(circle)
        circle.stage = BEFORE_PARTITION


@compiled
def _enter(circle: Circle, year: int) -> None:
    circle.year = circle.year_of_ages = year
    circle.this_year = circle.years[year - circle.first_year]
    circle.tables_by_group = circle.this_year.rate_tables


@compiled_apart
def _start(circle: Circle) -> None:
    """Restore a loaded circle's links, or make its founders."""
    _enter(circle, circle.year)
    circle.month = 12 * circle.year - 1
    for number in range(circle.person_count):
        person = circle.persons[number]
        founding.restore_links(person)
        if person.is_present:
            enter_household(person, person.household)
    for number in range(circle.union_count):
        founding.restore_union(circle.unions[number])
    for household in circle.changed:
        note_couples(household)

    if circle.founders:
        circle.lists_women = True
        founding.make_founders(circle, circle.founders, circle.stable_population)
        census.list_residents(circle)
        founding.make_families(circle, circle.stable_population)
        circle.listed = circle.residents.born.size = 0  # so that their cells are noted anew
        circle.lists_women = False
    if circle.is_new:
        census.list_residents(circle)
        founding.begin(circle)
        circle.listed = circle.residents.born.size = 0
    for household in circle.changed:
        circle.to_ask_again.append(household)


@compiled
def _lacks_room(circle: Circle) -> bool:
    """Say whether the coming year could need more records than there is room for."""
    most = circle.living * circle.growth
    return bool(
        most > circle.room_for_living
        or circle.person_count + most > circle.room_for_persons
        or circle.union_count + MOST_WEDDINGS * most > circle.room_for_unions
        or circle.group_move_count + MOST_GROUP_MOVES * most > circle.room_for_group_moves
    )


@compiled_apart
def _settle_households(circle: Circle) -> None:
    """Settle the households that have changed, once their first members have been fetched."""
    for household in circle.unsettled:
        note_change(household)
        prefetch(household.first_member, LINKS_ONLY)
    for household in circle.unsettled:
        if household.size > 1:
            prefetch(household.members[0].next, LINKS_ONLY)
    for household in circle.unsettled:
        if household.size > 2:
            prefetch(household.members[0].next.next, LINKS_ONLY)
    housing.settle_households(circle)
