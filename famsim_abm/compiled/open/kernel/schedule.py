"""This schedule does what `FamsimModel.step` does in the open model, one household at a time."""

from famsim_abm.compiled.open.kernel.life_course import arrive, follow_new_status, meet_events
from famsim_abm.compiled.open.kernel.primitives import count_household, empty_household, give_back
from famsim_abm.compiled.open.kernel.records import MODEL, Model
from famsim_abm.compiled.open.kernel.rows import make_copy, read_household, write_household
from famsim_abm.compiled.records import (
    FINISHED,
    NEEDS_ROOM,
    NEEDS_ROWS,
    NEEDS_SIZES,
    PAUSED,
    Household,
    Person,
)
from famsim_abm.core import draws
from famsim_abm.core.events import Decision
from famsim_abm.numba_glue.jit import compiled, compiled_with_caller
from famsim_abm.numba_glue.references import at_address, in_year
from famsim_abm.rules.common.headship import count_couples, is_husband
from famsim_abm.rules.common.partition import count_leaving_couples

_GOING_ON = -1  # in place of a reason to return
_model_at = at_address(MODEL)


def entry(address: int) -> int:
    """Go on with the work whose record is at this address, and return why it stopped."""
    return advance(_model_at(address))


@compiled_with_caller
def advance(model: Model) -> int:
    while model.person_years < model.pause_at:
        status = _start_line(model) if model.waiting is None else _follow_household(model)
        if status != _GOING_ON:
            return status
    return PAUSED


@compiled
def _lack_of_room(size: int, model: Model) -> int:
    """Return what is lacking for a year in which a household doubles and splits into couples."""
    if min(model.spare_persons, model.spare_households) < size:
        return NEEDS_ROOM
    return NEEDS_SIZES if 2 * size >= model.sizes else _GOING_ON


@compiled_with_caller
def _start_line(model: Model) -> int:
    """Put the next starting household, or the next copy of one, on the empty stack."""
    if model.turn == model.original_count:
        return FINISHED
    copies = model.originals[model.turn]
    if model.copies_made == copies.count:
        _release_members(model.original)
        model.turn += 1
        model.copies_made = 0
        return _GOING_ON
    lack = _lack_of_room(2 * copies.rows, model)
    if lack != _GOING_ON:
        return lack

    household = empty_household(model)
    household.model, household.year, household.year_of_ages = model, 0, 0
    if model.copies_made == 0:
        read = model.original if model.is_resampled else household
        read_household(model.start_rows, copies.first_row, copies.first_row + copies.rows, read)
    if model.is_resampled:
        make_copy(model.original, copies.first_number + model.copies_made, household)
    household.years = model.years_by_group[household.group_number]
    household.own_seed = draws.own_seed(model.span.mixed_seed, household.key)
    for person in household.members:
        person.own_seed = draws.own_seed(model.span.mixed_seed, person.key)
        arrive(person, 0)
    household.couple_count = count_couples(household)
    count_household(household, 1, 0)
    model.copies_made += 1
    model.person_years += 1  # so that even a span of no years has pauses
    return _GOING_ON


@compiled_with_caller
def _follow_household(model: Model) -> int:
    """Take the household on top of the stack on until it splits, ends or the run is over."""
    household = model.stack[0]
    if household.size:
        first = _first_due(household)
        while household.size:
            lack = _lack_of_room(household.size, model)
            if lack != _GOING_ON:
                return lack
            next_year = first.next_year
            model.person_years += household.size * (next_year - household.year)
            if _splits_before(next_year, household):
                _split(household)
                return _GOING_ON
            if next_year == model.span.last_year:
                break
            first = _step(first, household, next_year)

    if model.keeps_population:
        if model.rows_written + household.size > model.room_for_rows:
            return NEEDS_ROWS
        write_household(household, model.final_rows, model.rows_written)
        model.rows_written += household.size
    _finish(household)
    return _GOING_ON


@compiled
def _first_due(household: Household) -> Person:
    """Return the member whose event comes next, or a blank record if nobody is left."""
    first = household.model.blank_person
    year = household.model.span.last_year + 1
    for person in household.members:
        first = person if person.next_year < year else first
        year = min(year, person.next_year)
    return first


@compiled
def _enter(year: int, household: Household) -> None:
    household.year = household.year_of_ages = year
    household.rate_tables = household.years[year].rate_tables


@compiled_with_caller
def _step(first: Person, household: Household, year: int) -> Person:
    """Let one person meet the year's marriage, birth or death, and return whose event is next.

    If that leaves links to mend, the rest of the year's events follow, and then the guardians.
    """
    _enter(year, household)
    count_household(household, -1, year + 1)
    while True:
        meet_events(first, year)
        first = _first_due(household)
        if not household.needs_mending:
            break
        if first.next_year != year:
            household.year_of_ages += 1
            _reassign_guardians(household)
            first = _first_due(household)
            break
    count_household(household, 1, year + 1)
    return first


@compiled_with_caller
def _reassign_guardians(household: Household) -> None:
    household.reassign_guardians()
    couples = 0
    for person in household.members:
        couples += is_husband(person)
        if person.marital_status != person.counted_status:
            follow_new_status(person, household.year + 1)
    household.couple_count, household.needs_mending = couples, False
    for person in household.gone:
        give_back(person, household.model)
    household.first_gone = None


@compiled_with_caller
def _splits_before(stop: int, household: Household) -> bool:
    """Go on to the year `stop`, or to an earlier one in which a couple leaves, and say if one does.

    Nothing happens to the members meanwhile, and all age alike. So a residence rule that lets
    nobody go need not be asked again under the same rates.
    """
    span, asked_under = household.model.span, None
    if household.couple_count >= span.fewest_couples_to_split:
        for year in range(household.year, stop):
            rates = household.years[year].rate_tables
            draw = draws.uniform(
                household.own_seed, Decision.PARTITION, span.first_calendar_year + year
            )
            is_due = draw < in_year(household, year, rates).partition_probability()
            if is_due and rates is not asked_under:
                _enter(year, household)
                household.year_of_ages += 1
                household.propose_split()
                if count_leaving_couples(household):
                    return True
                asked_under = rates
    household.year = stop
    return False


@compiled_with_caller
def _split(old: Household) -> None:
    """Partition a household, and count its parts, which come to lie above it on the stack."""
    next_year = old.year + 1
    count_household(old, -1, next_year)
    old.partition()
    for household in old.model.stack:
        household.year, household.couple_count = next_year, count_couples(household)
        count_household(household, 1, next_year)
        if household is old:
            break


@compiled
def _release_members(household: Household) -> None:
    for person in household.members:
        give_back(person, household.model)
    household.first_member, household.size = None, 0


@compiled
def _finish(household: Household) -> None:
    """Take a household off the stack, and make its records spare."""
    model = household.model
    _release_members(household)
    model.waiting = household.next
    household.next, model.spare_household = model.spare_household, household
    model.spare_households += 1
