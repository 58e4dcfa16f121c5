"""A person's cell, in the census and among the ceilings: their group, sex, state and age, as bits.

The states are the marital statuses, and being married to someone outside the population.
"""

from famsim_abm.compiled.closed.kernel.records import GONE
from famsim_abm.compiled.kernel.jit import compiled
from famsim_abm.compiled.kernel.records import Person
from famsim_abm.core.codes import MARRIED

CELL_AGES, STATES = 128, 8
SPOUSE_OUTSIDE = MARRIED.value + 4
NOT_COUNTED = STATES * CELL_AGES - 1  # no one's cell
_MARRIED = MARRIED.value * CELL_AGES


@compiled
def note_cell(person: Person) -> int:
    """Returns it as it would be in the year 0. Every change of state leads here."""
    is_outside = (person.marital_status is MARRIED) & (person.spouse is None)
    state = SPOUSE_OUTSIDE if is_outside else person.marital_status
    row = ((2 * person.group_number + person.sex) * STATES + state) * CELL_AGES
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
    return cell & 3 * CELL_AGES == _MARRIED


@compiled
def is_unmarried(cell: int, sex: int) -> bool:
    return (cell & STATES * CELL_AGES == sex * STATES * CELL_AGES) & (not is_married(cell))
