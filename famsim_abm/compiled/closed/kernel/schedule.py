"""The schedule of `FamsimModel.step`, for one circle."""

from collections.abc import Callable

from famsim_abm import draws
from famsim_abm.codes import ResidenceRule
from famsim_abm.compiled.closed.kernel import rosters
from famsim_abm.compiled.closed.kernel.agenda import clear_agenda, live_through_the_months
from famsim_abm.compiled.closed.kernel.primitives import enter_household
from famsim_abm.compiled.closed.kernel.records import CIRCLE, Circle
from famsim_abm.compiled.kernel.casts import at_address
from famsim_abm.compiled.kernel.jit import compiled, compiled_apart, compiled_with_caller
from famsim_abm.compiled.kernel.records import Household
from famsim_abm.events import Decision
from famsim_abm.rules.closed import couples, founding, guardians, migration
from famsim_abm.rules.headship import count_couples

# Why `advance` returned. After NEEDS_ROOM the circle must be loaded anew; after the last two it can
# simply be called again.
FINISHED, NEEDS_ROOM, PAUSED, NEEDS_SIZES = range(4)
LOADED, STARTED, BEFORE_PARTITION, NEW_YEAR = range(4)
# The most that one of the living can add in a year.
MOST_WEDDINGS, MOST_GROUP_MOVES = 14, 48

_circle_at = at_address(CIRCLE)


def entry(sources: str) -> Callable[[int], int]:
    def kernel(address: int) -> int:
        _ = sources  # as in the open model's
        return advance(_circle_at(address))

    return kernel


@compiled_with_caller
def advance(circle: Circle) -> int:
    if circle.stage == LOADED:
        _start(circle)
        circle.stage = STARTED
    while True:
        if circle.largest_household >= circle.room_for_sizes:
            return NEEDS_SIZES
        if circle.stage == BEFORE_PARTITION:
            _partition(circle)
            _enter(circle, circle.year + 1)
        circle.stage = NEW_YEAR
        if circle.year == circle.pause_year:
            return PAUSED
        if _lacks_room(circle):
            return NEEDS_ROOM

        rosters.list_residents(circle)
        rosters.count_residents(circle)
        _count_households(circle)
        if circle.year == circle.last_year:
            return FINISHED
        circle.person_years += circle.living

        clear_agenda(circle)
        rosters.draw_for_everyone(circle)
        live_through_the_months(circle)
        migration.migrate(circle)
        circle.year_of_ages += 1
        couples.rehouse_couples(circle)
        _settle_households(circle)
        if circle.this_year.highest_move_ceiling > 0:
            rosters.consider_moves(circle)
            _settle_households(circle)
        circle.stage = BEFORE_PARTITION


@compiled
def _enter(circle: Circle, year: int) -> None:
    circle.year = circle.year_of_ages = year
    circle.this_year = circle.years[year - circle.first_year]
    circle.tables_by_group = circle.this_year.rate_tables


@compiled_apart
def _start(circle: Circle) -> None:
    _enter(circle, circle.year)
    circle.month = 12 * circle.year - 1
    for number in range(circle.person_count):
        person = circle.persons[number]
        founding.restore_links(person)
        if person.is_present:
            enter_household(person, person.household)
    for number in range(circle.union_count):
        founding.restore_union(circle.unions[number])

    lists_women = circle.lists_women
    if circle.founders:
        circle.lists_women = True
        founding.make_founders(circle, circle.founders, circle.stable_population)
        rosters.list_residents(circle)
        founding.make_families(circle, circle.stable_population)
        circle.listed = circle.residents.born.size = 0  # so that their cells are noted anew
        circle.lists_women = lists_women
    if circle.is_new:
        rosters.list_residents(circle)
        founding.begin(circle)
        circle.listed = circle.residents.born.size = 0


@compiled
def _lacks_room(circle: Circle) -> bool:
    most = circle.living * circle.growth
    return bool(
        most > circle.room_for_living
        or circle.person_count + most > circle.room_for_persons
        or circle.union_count + MOST_WEDDINGS * most > circle.room_for_unions
        or circle.group_move_count + MOST_GROUP_MOVES * most > circle.room_for_group_moves
    )


@compiled_apart
def _settle_households(circle: Circle) -> None:
    for household in circle.unsettled:
        household.has_changed = True
    guardians.settle_households(circle)


@compiled
def _look_again_at(household: Household) -> None:
    household.couple_count = count_couples(household)
    if household.circle.group_count > 1 and household.size:
        guardians.take_heads_group(household)


@compiled_apart
def _partition(circle: Circle) -> None:
    """Only the Shah rule draws for a household. The others compare ages, so a household in which
    nobody was due to leave need not be asked again until it changes."""
    chosen, count, households = circle.chosen, 0, circle.households
    asks_all = circle.this_year.has_new_rules
    for number in range(circle.household_count):
        household = households[number]
        chosen[count] = number
        count += household.is_present & (
            household.has_changed | (household.couple_count > 1) | asks_all
        )
    for place in range(count):
        household = households[chosen[place]]
        is_due = household.has_changed | asks_all
        if household.has_changed:
            _look_again_at(household)
            household.has_changed = False
        if not household.size:
            _make_spare(household)
        elif is_due or household.rate_tables.residence_rule is ResidenceRule.SHAH:
            draw = draws.uniform(household.own_seed, Decision.PARTITION, circle.year)
            if draw < household.partition_probability():
                household.propose_split()
                household.partition()


@compiled
def _make_spare(household: Household) -> None:
    if household.is_present:
        household.is_present = False
        household.next, household.circle.spare_household = (
            household.circle.spare_household,
            household,
        )


@compiled_apart
def _count_households(circle: Circle) -> None:
    """Those of size 0 are counted too, and dropped later."""
    by_size, households, groups = circle.this_year.by_size, circle.households, circle.group_count
    for number in range(circle.household_count):
        household = households[number]
        if household.has_changed:
            _look_again_at(household)
        counts = by_size[household.size * groups + household.group_number].households
        counts[household.couple_count >= 2] += 1
