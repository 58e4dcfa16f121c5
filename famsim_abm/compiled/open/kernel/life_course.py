"""The year of each person's next event is found in advance, and the event is met when it comes.

A search makes the draws that an agent would make year by year, against the same probabilities, up
to the first that succeeds. It is made again whenever something changes those probabilities.
"""

from collections.abc import Callable

from famsim_abm.compiled.open.kernel.primitives import count_person
from famsim_abm.compiled.records import Person
from famsim_abm.core import draws
from famsim_abm.core.codes import FEMALE, MARRIED
from famsim_abm.core.events import Decision
from famsim_abm.numba_glue.jit import compiled, compiled_with_caller
from famsim_abm.numba_glue.references import in_year, not_none
from famsim_abm.rules.common import headship
from famsim_abm.rules.open import birth, death, marriage


def _search(
    decision: Decision, probability: Callable[[Person], float]
) -> Callable[[Person, int, int], int]:
    """Return a compiled search for the first year before `stop` in which this event happens."""

    @compiled
    def search(person: Person, year: int, stop: int) -> int:
        own_seed, cohort, years = person.own_seed, person.cohort, person.household.years
        while year < stop:
            then = in_year(person, year, years[year].rate_tables)
            if draws.uniform(own_seed, decision, year - cohort) < probability(then):
                return year
            year += 1
        return int(person.household.model.span.last_year)

    return search


_search_marriage = _search(Decision.MARRIAGE, marriage.marriage_probability)
_search_birth = _search(Decision.BIRTH, birth.birth_probability)
_search_death = _search(Decision.DEATH, death.death_probability)
_search_absent_spouse_death = _search(
    Decision.ABSENT_SPOUSE_DEATH, death.absent_spouse_death_probability
)


@compiled_with_caller
def meet_events(person: Person, year: int) -> None:
    """Let a person meet all of this year's events. No resident's events depend on another's."""
    if person.marriage_or_birth_year == year:
        if person.marital_status == MARRIED:
            child = person.give_birth()
            person.marriage_or_birth_year = _birth_year(person, year + 1)
            if child.is_present:
                child.cohort, child.is_newborn = year + 1, False
                arrive(child, year + 1)
        else:
            person.marry()
            if person.is_present:
                person.household.couple_count += 1
                follow_new_status(person, year + 1)
                arrive(not_none(person.spouse), year + 1)
    if person.is_present and person.death_year == year:
        person.die()
    elif person.absent_spouse_death_year == year:
        person.lose_spouse()
        follow_new_status(person, year + 1)
    _note_next_year(person)


@compiled
def arrive(person: Person, start: int) -> None:
    """Count someone who is first there on 1 January of `start`, and find their coming events."""
    never = person.household.model.span.last_year
    person.counted_status = person.marital_status
    count_person(person, 1, start)
    _look_ahead_to_marriage_or_birth(person, start)
    leaves_to_marry = (person.sex == FEMALE) & (person.marital_status != MARRIED)
    stop = person.marriage_or_birth_year if leaves_to_marry else never
    person.death_year = _search_death(person, start, stop)
    person.absent_spouse_death_year = never
    if headship.has_absent_spouse(person):
        person.absent_spouse_death_year = _search_absent_spouse_death(
            person, start, person.death_year
        )
    _note_next_year(person)


@compiled
def follow_new_status(person: Person, start: int) -> None:
    """Count a man who has married, or someone widowed, anew from `start`, and look ahead again."""
    count_person(person, -1, start)
    person.counted_status = person.marital_status
    count_person(person, 1, start)
    never = person.absent_spouse_death_year = person.household.model.span.last_year
    is_married = person.marital_status == MARRIED
    person.marriage_or_birth_year = never if is_married else _marriage_year(person, start)
    _note_next_year(person)


@compiled
def _look_ahead_to_marriage_or_birth(person: Person, start: int) -> None:
    if person.marital_status != MARRIED:
        person.marriage_or_birth_year = _marriage_year(person, start)
    elif person.sex == FEMALE:
        person.marriage_or_birth_year = _birth_year(person, start)
    else:
        person.marriage_or_birth_year = person.household.model.span.last_year


@compiled
def _note_next_year(person: Person) -> None:
    first = min(person.marriage_or_birth_year, person.death_year)
    person.next_year = min(first, person.absent_spouse_death_year)


@compiled
def _marriage_year(person: Person, start: int) -> int:
    span = person.household.model.span
    ages = span.marriage_ages[person.sex][person.marital_status][person.children_ever_born > 0]
    stop = min(span.last_year, person.cohort + ages.stop)
    return _search_marriage(person, max(start, person.cohort + ages.start), stop)


@compiled
def _birth_year(wife: Person, start: int) -> int:
    span = wife.household.model.span
    stop = min(span.last_year, wife.cohort + span.birth_ages.stop)
    return _search_birth(wife, max(start, wife.cohort + span.birth_ages.start), stop)
