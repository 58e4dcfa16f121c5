"""The probabilities of `agents/person.py`, and the year in which each event next happens.

Each search makes the draws that an agent would make year by year, up to the first that succeeds.
It is made again whenever something changes a person's probabilities.
"""

import numpy as np

from famsim_abm.codes import RANKS, UNKNOWN
from famsim_abm.compiled.kernel.draws import draw, whole_draw
from famsim_abm.compiled.kernel.jit import compiled
from famsim_abm.compiled.kernel.records import FEMALE, MARRIED, NO_LINK, Model, Person, Regime
from famsim_abm.draws import Decision
from famsim_abm.rates.fertility import PARITIES


@compiled
def regime_in(year: int, model: Model) -> Regime:
    return model.regimes[model.regime_numbers[np.uint64(year)]]


@compiled
def foresee_life(person: Person, start: int, model: Model) -> None:
    """For someone who is first there on 1 January of `start`."""
    never = model.last_year
    person.death_year = person.absent_spouse_death_year = never
    foresee_marriage_or_birth(person, start, model)
    leaves_to_marry = (person.sex == FEMALE) & (person.marital_status != MARRIED)
    stop = person.marriage_or_birth_year if leaves_to_marry else never
    person.death_year = _death_year(person, start, stop, model)
    if (person.marital_status == MARRIED) & (person.spouse == NO_LINK):
        person.absent_spouse_death_year = _absent_spouse_death_year(person, start, model)
    note_next_year(person)


@compiled
def foresee_marriage_or_birth(person: Person, start: int, model: Model) -> None:
    if person.marital_status != MARRIED:
        person.marriage_or_birth_year = marriage_year(person, start, model)
    elif person.sex == FEMALE:
        person.marriage_or_birth_year = birth_year(person, start, model)
    else:
        person.marriage_or_birth_year = model.last_year


@compiled
def note_next_year(person: Person) -> None:
    person.next_year = min(
        person.marriage_or_birth_year, person.death_year, person.absent_spouse_death_year
    )


@compiled
def marriage_year(person: Person, start: int, model: Model) -> int:
    never: int = model.last_year
    sex, status, has_borne = person.sex, person.marital_status, int(person.children_ever_born > 0)
    first_age = model.spans[0].marriage_ages[sex, status, has_borne, 0]
    stop_age = model.spans[0].marriage_ages[sex, status, has_borne, 1]
    key, cohort = person.key, person.cohort
    for year in range(max(start, cohort + first_age), min(never, cohort + stop_age)):
        chance = regime_in(year, model).marriage[sex, status, has_borne, np.uint64(year - cohort)]
        if whole_draw(key, Decision.MARRIAGE, year - cohort) < chance:
            return year
    return never


@compiled
def birth_year(wife: Person, start: int, model: Model) -> int:
    first_age, stop_age = model.spans[0].birth_ages[0], model.spans[0].birth_ages[1]
    key, cohort = wife.key, wife.cohort
    parity = np.uint64(min(wife.children_ever_born, PARITIES - 1))
    for year in range(max(start, cohort + first_age), min(model.last_year, cohort + stop_age)):
        age, regime = year - cohort, regime_in(year, model)
        if is_resting(wife, age, regime):
            continue
        probability = regime.birth[parity, np.uint64(age)]
        if regime.wives_differ:
            probability *= 0.0 if has_stopped(wife, regime) else multiplier(wife, regime)
        if draw(key, Decision.BIRTH, age) < probability:
            return year
    return model.last_year


@compiled
def multiplier(wife: Person, regime: Regime) -> float:
    level = max(wife.fertility_rank, 0) * regime.multiplier_levels // RANKS
    return float(regime.multipliers[level])


@compiled
def is_resting(wife: Person, age: int, regime: Regime) -> bool:
    if age - wife.age_at_last_birth > regime.rest_years or wife.age_at_last_birth == UNKNOWN:
        return False
    return not (regime.infant_death_ends_rest and wife.last_infant_died)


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
def _death_year(person: Person, start: int, stop: int, model: Model) -> int:
    """The search never passes the oldest age, at which death is certain."""
    key, cohort, sex = person.key, person.cohort, person.sex
    for year in range(start, stop):
        chance = regime_in(year, model).death[sex, np.uint64(year - cohort)]
        if whole_draw(key, Decision.DEATH, year - cohort) < chance:
            return year
    return model.last_year


@compiled
def _absent_spouse_death_year(person: Person, start: int, model: Model) -> int:
    for year in range(start, person.death_year):
        age = year - person.cohort
        chance = regime_in(year, model).absent_spouse_death[person.sex, age]
        if whole_draw(person.key, Decision.ABSENT_SPOUSE_DEATH, age) < chance:
            return year
    return model.last_year
