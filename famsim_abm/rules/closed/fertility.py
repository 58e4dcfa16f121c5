"""Birth, by month of age, marital status and parity, in a union or outside one."""

from __future__ import annotations

from typing import TYPE_CHECKING

from famsim_abm.core import draws
from famsim_abm.core.codes import FEMALE, MALE, MARRIED, MOST_CHILDREN, Origin, Sex
from famsim_abm.core.events import Counted, Decision
from famsim_abm.rates.closed.hazard import Hazard
from famsim_abm.rates.fertility import PARITIES
from famsim_abm.rules.closed.groups import childs_group
from famsim_abm.rules.closed.kinship import set_parents
from famsim_abm.rules.closed.market import find_father
from famsim_abm.rules.closed.primitives import draw_events, new_member, set_group
from famsim_abm.rules.closed.timing import clock_in_january, month_of_event, yearly_probability
from famsim_abm.rules.fertility import multiplier_of_rank
from famsim_abm.rules.marriage import draw_lifelong_ranks
from famsim_abm.rules.primitives import announce, chance_of, checked, count

if TYPE_CHECKING:
    from famsim_abm.agents.household import Household
    from famsim_abm.agents.person import Person

_LARGEST_MULTIPLIER = 2.5


def birth_probability(woman: Person) -> float:
    """In a year without a rest. The interval after a birth takes its months away from that."""
    if woman.sex is not FEMALE or woman.children_ever_born >= MOST_CHILDREN or woman.has_stopped():
        return 0.0
    hazard = birth_hazard(woman)
    clock = clock_in_january(woman, hazard, woman.status_since)
    return yearly_probability(hazard, clock, fertility_multiplier(woman))


def birth_month(woman: Person, draw: float, first: int) -> int:
    if woman.last_birth is not None:
        rest_ends = woman.last_birth + woman.closed_tables.birth_interval
        first = max(first, rest_ends - 12 * woman.circle.year)
    hazard = birth_hazard(woman)
    clock = clock_in_january(woman, hazard, woman.status_since)
    probability = checked(woman.birth_probability(), woman, "birth_probability")
    return month_of_event(draw, probability, hazard, clock, first)


def birth_hazard(woman: Person) -> Hazard:
    parity = min(woman.children_ever_born, PARITIES - 1)
    return woman.closed_tables.birth[woman.marital_status][parity]


def fertility_multiplier(woman: Person) -> float:
    inherited = (
        woman.inherited_multiplier if woman.closed_tables.uses_inherited_multipliers else 1.0
    )
    return multiplier_of_rank(woman) * inherited


def give_birth(mother: Person) -> Person:
    """The child meets its risks from this month on."""
    rates, circle, chance = mother.closed_tables, mother.circle, chance_of(mother, Decision.BIRTH)
    father = _husband_of_the_month(mother)
    if rates.seeks_husband_at_birth and father is None and mother.marital_status is not MARRIED:
        mother.marry()
        father = mother.spouse
    is_in_union = father is not None or mother.marital_status is MARRIED
    if father is None and rates.draws_father:
        father = find_father(mother)

    key = draws.child_id(mother.key, mother.children_ever_born + 1)
    draw = draws.uniform(draws.own_seed(circle.mixed_seed, key), Decision.SEX, 0)
    sex = MALE if draw < rates.share_boys else FEMALE
    child = new_life(key, mother.household, sex, circle.month, mother.generation + 1, Origin.BORN)
    child.guardian, child.unrelated = mother, mother.unrelated
    add_child(child, mother, father)
    mother.age_at_last_birth = mother.age
    set_group(child, childs_group(child, mother, father))
    draw_womans_traits(child)

    count(Counted.BIRTH, child, mother.age)
    if not is_in_union:
        count(Counted.BIRTH_OUTSIDE_UNION, child, mother.age)
    announce("birth", child, mother, chance=chance)
    draw_events(child, circle.month % 12)
    return child


def _husband_of_the_month(woman: Person) -> Person | None:
    """Also one who died or left her earlier in the month, since her risk was a wife's."""
    union = woman.last_union
    if woman.spouse is None and union is not None and union.end == woman.circle.month:
        return union.husband
    return woman.spouse


def new_life(
    key: int, household: Household, sex: Sex, born: int, generation: int, origin: Origin
) -> Person:
    person = new_member(key, household, sex, born, generation, origin)
    person.status_since = person.group_since = born
    if origin is not Origin.BORN:
        person.entered = person.circle.month
    return person


def add_child(child: Person, mother: Person, father: Person | None) -> None:
    set_parents(child, mother, father)
    mother.children_ever_born += 1
    mother.sons_ever_born += child.sex is MALE
    mother.last_birth = child.born


def draw_womans_traits(person: Person) -> None:
    if person.sex is FEMALE:
        draw_lifelong_ranks(person)
        if person.closed_tables.has_inherited_multipliers:
            inherit_multiplier(person)


def inherit_multiplier(woman: Person) -> None:
    """SOCSIM's: a draw with mean 1 and variance 0.41, mixed with the mother's."""
    rates, mother = woman.closed_tables, woman.natural_mother
    u = draws.uniform(woman.own_seed, Decision.MULTIPLIER, 0)
    multiplier = u * (2.178 + u * (-1.764 + u * 1.995))
    if mother is not None and woman.origin is Origin.BORN:
        share = rates.mothers_share_in_multiplier
        mixed = max(share * mother.inherited_multiplier + (1 - share) * multiplier, 0.0)
        power = (mixed / _LARGEST_MULTIPLIER) ** rates.multiplier_exponent
        multiplier = _LARGEST_MULTIPLIER * power
    woman.inherited_multiplier = multiplier
