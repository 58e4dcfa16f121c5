"""What marriage, birth and death do, as in `agents/person.py`."""

import numpy as np

from famsim_abm.codes import NOBODY, UNKNOWN, Origin
from famsim_abm.compiled.kernel.census import count_event, count_person
from famsim_abm.compiled.kernel.draws import bride_id, child_id, draw, draw_key, draw_rank
from famsim_abm.compiled.kernel.foresight import (
    birth_year,
    foresee_life,
    marriage_year,
    note_next_year,
    regime_in,
)
from famsim_abm.compiled.kernel.jit import compiled
from famsim_abm.compiled.kernel.records import (
    FEMALE,
    MALE,
    MARRIED,
    NEVER_MARRIED,
    NO_LINK,
    WIDOWED,
    Bits,
    Household,
    Members,
    Model,
    Person,
)
from famsim_abm.draws import Decision
from famsim_abm.measures.tallies import Counted


@compiled
def seniority(person: Person) -> int:
    """Age and generation in one number, the eldest's smallest. Ids break ties."""
    return int((np.int64(person.cohort) << 16) + person.generation)


@compiled
def is_elder(person: Person, other: Person) -> bool:
    place, others_place = seniority(person), seniority(other)
    return bool((place < others_place) | ((place == others_place) & (person.id < other.id)))


@compiled
def is_husband(person: Person) -> bool:
    return bool((person.sex == MALE) & (person.spouse != NO_LINK))


@compiled
def lives_with_husband(person: Person) -> bool:
    return bool((person.sex == FEMALE) & (person.spouse != NO_LINK))


@compiled
def _newcomer(id_: Bits, guardian: int, place: int, members: Members, model: Model) -> Person:
    person = members[np.uint64(place)]
    person.id = id_
    person.key = draw_key(model.seed_key, id_)
    person.guardian = guardian
    person.generation = members[guardian].generation
    person.unrelated = members[guardian].unrelated
    person.mother = person.father = NOBODY
    person.spouse = NO_LINK
    person.marital_status = NEVER_MARRIED
    person.marriages = person.children_ever_born = person.sons_ever_born = 0
    person.age_at_first_marriage = person.age_at_last_birth = UNKNOWN
    person.fertility_rank = person.stopping_rank = UNKNOWN
    person.last_infant_died = False
    person.is_present = True
    return person


@compiled
def arrive(person: Person, year: int, model: Model) -> None:
    """Be there from 1 January of `year`."""
    count_person(person, 1, year, model)
    foresee_life(person, year, model)


@compiled
def leave(person: Person, year: int, model: Model) -> None:
    count_person(person, -1, year + 1, model)
    person.is_present = False
    person.next_year = model.last_year


@compiled
def marry(at: int, year: int, household: Household, members: Members, model: Model) -> None:
    """A woman leaves for her husband's household, outside the model. A man brings a bride."""
    person = members[at]
    age = year - person.cohort
    is_first = person.marital_status == NEVER_MARRIED
    event = Counted.FIRST_MARRIAGE if is_first else Counted.REMARRIAGE
    count_event(event, person.sex, age, year, model)
    if person.sex == FEMALE:
        leave(person, year, model)
        return
    bride = _newcomer(bride_id(person.id, person.marriages + 1), at, household.size, members, model)
    bride.sex = FEMALE
    bride.cohort = year - max(age - regime_in(year, model).age_gap, 0)
    bride.origin = Origin.BRIDE.value
    bride.fertility_rank = draw_rank(bride.key, Decision.FERTILITY_RANK)
    bride.stopping_rank = draw_rank(bride.key, Decision.STOPPING_RANK)

    count_person(person, -1, year + 1, model)
    _wed(person, household.size, year)
    count_person(person, 1, year + 1, model)
    person.marriage_or_birth_year = model.last_year
    _wed(bride, at, year)
    arrive(bride, year + 1, model)
    household.size += 1
    household.couples += 1


@compiled
def _wed(person: Person, spouse: int, year: int) -> None:
    if person.marital_status == NEVER_MARRIED:
        person.age_at_first_marriage = year + 1 - person.cohort
    person.marital_status = MARRIED
    person.spouse = spouse
    person.marriages += 1


@compiled
def give_birth(at: int, year: int, household: Household, members: Members, model: Model) -> None:
    """Bear a child, who at once meets the risk of dying before the year is out."""
    mother, regime = members[at], regime_in(year, model)
    id_ = child_id(mother.id, mother.children_ever_born + 1)
    child = _newcomer(id_, at, household.size, members, model)
    is_boy = draw(child.key, Decision.SEX, 0) < regime.share_boys
    child.sex = MALE if is_boy else FEMALE
    child.cohort = year + 1
    child.generation += 1
    child.origin = Origin.BORN.value
    child.mother = mother.id
    if mother.spouse != NO_LINK:
        child.father = members[mother.spouse].id
    mother.children_ever_born += 1
    mother.sons_ever_born += is_boy
    mother.age_at_last_birth = year - mother.cohort
    count_event(Counted.BIRTH, child.sex, mother.age_at_last_birth, year, model)

    dies = draw(child.key, Decision.NEWBORN_DEATH, 0) < regime.newborn_death[child.sex]
    mother.last_infant_died = dies
    mother.marriage_or_birth_year = birth_year(mother, year + 1, model)
    if dies:
        count_event(Counted.NEWBORN_DEATH, child.sex, 0, year, model)
        household.has_lost_members = True
    else:
        arrive(child, year + 1, model)
        household.size += 1


@compiled
def die(person: Person, year: int, model: Model) -> None:
    count_event(Counted.DEATH, person.sex, year - person.cohort, year, model)
    leave(person, year, model)


@compiled
def lose_spouse(person: Person, year: int, model: Model) -> None:
    count_person(person, -1, year + 1, model)
    person.marital_status = WIDOWED
    person.spouse = NO_LINK
    count_person(person, 1, year + 1, model)
    person.absent_spouse_death_year = model.last_year
    person.marriage_or_birth_year = marriage_year(person, year + 1, model)
    note_next_year(person)
