"""Marriage, birth and death, as in `agents/person.py`."""

from famsim_abm.codes import NOBODY, RANKS, UNKNOWN, Origin
from famsim_abm.compiled.kernel.draws import bride_id, child_id, draw, draw_key, draw_rank
from famsim_abm.compiled.kernel.jit import compiled
from famsim_abm.compiled.kernel.records import (
    FEMALE,
    MALE,
    MARRIED,
    NEVER_MARRIED,
    NO_LINK,
    OLDEST,
    WIDOWED,
    Bits,
    Census,
    Household,
    Members,
    Person,
    Regime,
)
from famsim_abm.draws import Decision
from famsim_abm.measures.tallies import Counted
from famsim_abm.rates.fertility import PARITIES


@compiled
def is_elder(person: Person, other: Person) -> bool:
    """The order of `Person.seniority`."""
    if person.age != other.age:
        return bool(person.age > other.age)
    if person.generation != other.generation:
        return bool(person.generation < other.generation)
    return bool(person.id < other.id)


@compiled
def is_husband(person: Person) -> bool:
    return bool((person.sex == MALE) & (person.spouse != NO_LINK))


@compiled
def lives_with_husband(person: Person) -> bool:
    return bool((person.sex == FEMALE) & (person.spouse != NO_LINK))


@compiled
def _newcomer(household: Household, members: Members, id_: Bits, guardian: int) -> Person:
    person = members[household.size]
    household.size += 1
    person.id = id_
    person.key = draw_key(household.seed_key, id_)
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
def _leave(person: Person, household: Household) -> None:
    person.is_present = False
    household.has_lost_members = True


# Marriage


@compiled
def marriage_probability(person: Person, regime: Regime) -> float:
    has_borne = 1 if person.children_ever_born else 0
    return float(regime.marriage[person.sex, person.marital_status, has_borne, person.age])


@compiled
def marry(at: int, household: Household, members: Members, regime: Regime, census: Census) -> None:
    person = members[at]
    is_first = person.marital_status == NEVER_MARRIED
    event = Counted.FIRST_MARRIAGE.value if is_first else Counted.REMARRIAGE.value
    census.events[event, person.sex, person.age] += 1
    if person.sex == FEMALE:
        _leave(person, household)
        return
    bride = _newcomer(household, members, bride_id(person.id, person.marriages + 1), at)
    bride.sex = FEMALE
    bride.age = max(person.age - regime.age_gap, 0)
    bride.origin = Origin.BRIDE.value
    bride.fertility_rank = draw_rank(bride.key, Decision.FERTILITY_RANK)
    bride.stopping_rank = draw_rank(bride.key, Decision.STOPPING_RANK)
    _wed(person, household.size - 1)
    _wed(bride, at)
    grow_older(bride)
    household.couples += 1


@compiled
def _wed(person: Person, spouse: int) -> None:
    if person.marital_status == NEVER_MARRIED:
        person.age_at_first_marriage = person.age + 1
    person.marital_status = MARRIED
    person.spouse = spouse
    person.marriages += 1


# Birth


@compiled
def birth_probability(wife: Person, regime: Regime) -> float:
    if is_resting(wife, regime) or has_stopped(wife, regime):
        return 0.0
    probability = regime.birth[wife.age, min(wife.children_ever_born, PARITIES - 1)]
    level = max(wife.fertility_rank, 0) * regime.multiplier_levels // RANKS
    return float(probability * regime.multipliers[level])


@compiled
def is_resting(wife: Person, regime: Regime) -> bool:
    if wife.age_at_last_birth == UNKNOWN:
        return False
    if regime.infant_death_ends_rest and wife.last_infant_died:
        return False
    return bool(wife.age - wife.age_at_last_birth <= regime.rest_years)


@compiled
def has_stopped(wife: Person, regime: Regime) -> bool:
    rules = regime.stopping_rules
    for rule in range(regime.stopping_rule_count):
        if 0 <= wife.stopping_rank < rules[rule, 0]:
            sons, daughters, most_children = rules[rule, 1], rules[rule, 2], rules[rule, 3]
            has_sons = wife.sons_ever_born >= sons
            has_daughters = wife.children_ever_born - wife.sons_ever_born >= daughters
            has_both = sons + daughters > 0 and has_sons and has_daughters
            return bool(has_both or wife.children_ever_born >= most_children)
    return False


@compiled
def give_birth(
    at: int, household: Household, members: Members, regime: Regime, census: Census
) -> None:
    mother = members[at]
    child = _newcomer(household, members, child_id(mother.id, mother.children_ever_born + 1), at)
    is_boy = draw(child.key, Decision.SEX, 0) < regime.share_boys
    child.sex = MALE if is_boy else FEMALE
    child.age = 0
    child.generation += 1
    child.origin = Origin.BORN.value
    child.mother = mother.id
    if mother.spouse != NO_LINK:
        child.father = members[mother.spouse].id
    mother.children_ever_born += 1
    mother.sons_ever_born += is_boy
    mother.age_at_last_birth = mother.age
    census.events[Counted.BIRTH.value, child.sex, mother.age] += 1

    if draw(child.key, Decision.NEWBORN_DEATH, 0) < regime.newborn_death[child.sex]:
        census.events[Counted.NEWBORN_DEATH.value, child.sex, 0] += 1
        _leave(child, household)
    mother.last_infant_died = not child.is_present


# Death


@compiled
def death_probability(person: Person, regime: Regime) -> float:
    return float(regime.death[person.sex, person.age]) if person.age < OLDEST else 1.0


@compiled
def die(person: Person, household: Household, census: Census) -> None:
    census.events[Counted.DEATH.value, person.sex, person.age] += 1
    _leave(person, household)


@compiled
def face_absent_spouses_death(person: Person, regime: Regime) -> None:
    if person.sex == FEMALE:
        probability = regime.death[MALE, min(person.age + regime.age_gap, OLDEST)]
    else:
        probability = regime.death[FEMALE, max(person.age - regime.age_gap, 0)]
    if draw(person.key, Decision.ABSENT_SPOUSE_DEATH, person.age) < probability:
        lose_spouse(person)


@compiled
def lose_spouse(person: Person) -> None:
    person.marital_status = WIDOWED
    person.spouse = NO_LINK


@compiled
def grow_older(person: Person) -> None:
    person.age += 1
