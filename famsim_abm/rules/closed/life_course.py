"""The events of a life, month by month: marriage, birth, divorce and death.

None of them reads a household. A new or parted couple moves house at the end of the year.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from famsim_abm.core import draws
from famsim_abm.core.codes import (
    DIVORCED,
    FEMALE,
    MALE,
    MARRIED,
    MOST_CHILDREN,
    MOST_UNIONS,
    NEVER_MARRIED,
    OLDEST,
    WIDOWED,
    MaritalStatus,
    Origin,
    PartnerChoice,
    Sex,
    UnionEnd,
)
from famsim_abm.core.events import Counted, Decision
from famsim_abm.rules.closed import socsim_market
from famsim_abm.rules.closed.groups import childs_group, move_between_groups
from famsim_abm.rules.closed.housing import unsettle
from famsim_abm.rules.closed.kinship import set_parents
from famsim_abm.rules.closed.market import find_husband, wished_gap
from famsim_abm.rules.closed.socsim_market import (
    find_father,
    join_queue,
    leave_queue,
    note_gap,
)
from famsim_abm.rules.closed.timing import (
    clock_in_january,
    draw_again,
    month_of_event,
    yearly_probability,
)
from famsim_abm.rules.common.childbearing import draw_lifelong_ranks, multiplier_of_rank
from famsim_abm.rules.common.guardians import depart
from famsim_abm.rules.hazard import LAST_MONTH_OF_LIFE, Hazard
from famsim_abm.rules.primitives import (
    announce,
    chance_of,
    checked,
    count,
    draw_events,
    new_member,
    new_union,
    set_group,
)
from famsim_abm.rules.tables import PARITIES, WISHED_GAPS

if TYPE_CHECKING:
    from famsim_abm.rules.protocols import Household, Person, Union


# A person's turn in a month. The schedule calls these in their order, and then has the person draw
# again. Death comes last, so that all who begin a month meet the whole of its other risks.


def marry_if_due(person: Person) -> None:
    if _is_due(person, person.marriage_due) and person.marital_status is not MARRIED:
        person.marry()


def give_birth_if_due(person: Person) -> None:
    if _is_due(person, person.birth_due):
        person.give_birth()


def end_union_if_due(person: Person) -> None:
    """Divorce, or lose a spouse who lives outside the population."""
    if _is_due(person, person.union_end_due) and person.marital_status is MARRIED:
        if person.spouse is None:
            person.lose_spouse()
        else:
            person.divorce()


def change_group_if_due(person: Person) -> None:
    if _is_due(person, person.group_move_due):
        move_between_groups(person)


def die_if_due(person: Person) -> None:
    if _is_due(person, person.death_due):
        person.die()


def _is_due(person: Person, month: int) -> bool:
    return month == person.circle.month % 12 and person.is_present


# Marriage, and the end of unions

_FAR_FROM_WISH = 24  # months


def marriage_probability(person: Person) -> float:
    """Return the probability of looking for a partner within the year."""
    is_waiting = person.is_waiting and person.closed_tables.has_two_queues
    if person.marital_status is MARRIED or is_waiting:
        return 0.0
    hazard = _marriage_hazard(person)
    return yearly_probability(hazard, clock_in_january(person, hazard, person.status_since), 1.0)


def marriage_month(person: Person, draw: float, first: int) -> int:
    """Return the month in which the person looks for a partner, from `first` on, or NOT_DUE."""
    hazard = _marriage_hazard(person)
    clock = clock_in_january(person, hazard, person.status_since)
    probability = checked(person.marriage_probability(), person, "marriage_probability")
    return month_of_event(draw, probability, hazard, clock, first)


def marry(seeker: Person) -> None:
    """Look for a partner and wed. Whoever finds nobody carries on, or under two queues waits."""
    rates = seeker.closed_tables
    if seeker.marriages >= MOST_UNIONS:
        return
    chosen = find_spouse(seeker, rates.has_two_queues)
    if chosen is None:
        if rates.has_two_queues:
            join_queue(seeker)
        else:
            count(Counted.NO_PARTNER, seeker, seeker.age)
        return
    chance = chance_of(seeker, Decision.MARRIAGE)
    bride, groom = (seeker, chosen) if seeker.sex is FEMALE else (chosen, seeker)
    has_wish = rates.partner_choice is PartnerChoice.WISHED_GAP
    if has_wish and abs(bride.born - groom.born - wished_gap(seeker)) > _FAR_FROM_WISH:
        count(Counted.FAR_FROM_WISHED_GAP, bride, bride.age)
    _wed(bride)
    _wed(groom)
    union = unite(bride, groom)
    union.start, union.group_number = bride.circle.month, bride.group_number
    note_gap(union, bride.group_number)
    bride.circle.new_unions.append(union)
    announce("marriage", groom, bride, chance=chance)
    draw_again(seeker)
    draw_again(chosen)


def find_spouse(seeker: Person, must_be_waiting: bool) -> Person | None:
    """Return whom the seeker marries, found in the usual way unless the scenario has SOCSIM's."""
    if socsim_market.applies_to(seeker):
        return socsim_market.find_spouse(seeker, must_be_waiting)
    return find_husband(seeker)


def unite(wife: Person, husband: Person) -> Union:
    """Link two who are married, in a union whose start is not known yet."""
    wife.spouse, husband.spouse = husband, wife
    union = new_union(wife, husband)
    union.order = wife.marriages
    enter_union(union)
    return union


def enter_union(union: Union) -> None:
    union.wifes_union_before, union.wife.last_union = union.wife.last_union, union


def union_of(married: Person) -> Union:
    """Return the present union of someone whose spouse is in the circle."""
    wife = married.spouse if married.sex is MALE and married.spouse is not None else married
    assert wife.last_union is not None
    return wife.last_union


def end_union(union: Union, reason: UnionEnd) -> None:
    union.end, union.end_reason = union.wife.circle.month, reason


def divorce_probability(person: Person) -> float:
    """Return the probability that this spouse ends the union within the year.

    Unless the rates say otherwise, the wife runs the whole risk.
    """
    if person.spouse is None:
        return 0.0
    return yearly_probability(_union_end_hazard(person), _union_end_clock(person), 1.0)


def absent_spouse_death_probability(person: Person) -> float:
    """Return the probability that a spouse outside the population dies within the year.

    Such a husband is taken to be older than his wife by the usual gap.
    """
    return yearly_probability(_union_end_hazard(person), _union_end_clock(person), 1.0)


def union_end_month(person: Person, draw: float, first: int) -> int:
    """Return the month of a married person's divorce or absent spouse's death, or NOT_DUE."""
    if person.spouse is None:
        answer = person.absent_spouse_death_probability()
        probability = checked(answer, person, "absent_spouse_death_probability")
    else:
        probability = checked(person.divorce_probability(), person, "divorce_probability")
    hazard, clock = _union_end_hazard(person), _union_end_clock(person)
    return month_of_event(draw, probability, hazard, clock, first)


def divorce(person: Person) -> None:
    union, chance = union_of(person), chance_of(person, Decision.DIVORCE)
    end_union(union, UnionEnd.DIVORCE)
    person.circle.divorces.append(union)
    announce("divorce", union.wife, union.husband, chance=chance)
    for spouse in (union.wife, union.husband):
        count(Counted.DIVORCE, spouse, spouse.age)
        _become(spouse, DIVORCED)
        draw_again(spouse)


def lose_spouse(person: Person) -> None:
    announce("widowed", person, person.spouse)
    person.is_newly_widowed = True
    _become(person, WIDOWED)


def _wed(person: Person) -> None:
    is_first = person.marital_status is NEVER_MARRIED
    count(Counted.FIRST_UNION if is_first else Counted.LATER_UNION, person, person.age)
    if is_first:
        person.age_at_first_marriage = person.age + 1
    person.marriages += 1
    leave_queue(person)
    _become(person, MARRIED)


def _become(person: Person, status: MaritalStatus) -> None:
    person.marital_status, person.status_since, person.spouse = status, person.circle.month, None
    unsettle(person.household)


def _marriage_hazard(person: Person) -> Hazard:
    return person.closed_tables.marriage[person.sex][person.marital_status]


def _union_end_hazard(person: Person) -> Hazard:
    rates = person.closed_tables
    return (
        rates.death[1 - person.sex][MARRIED] if person.spouse is None else rates.divorce[person.sex]
    )


def _union_end_clock(person: Person) -> int:
    clock = clock_in_january(person, _union_end_hazard(person), person.status_since)
    if person.spouse is not None:
        return clock
    gap = person.closed_tables.wished_gaps[WISHED_GAPS // 2]
    return min(clock + (gap if person.sex is FEMALE else -gap), LAST_MONTH_OF_LIFE)


# Birth, in a union or outside one

_LARGEST_MULTIPLIER = 2.5


def birth_probability(woman: Person) -> float:
    """Return the probability of a birth in a year that has no months of rest after an earlier
    one."""
    if woman.sex is not FEMALE or woman.children_ever_born >= MOST_CHILDREN or woman.has_stopped():
        return 0.0
    hazard = birth_hazard(woman)
    clock = clock_in_january(woman, hazard, woman.status_since)
    return yearly_probability(hazard, clock, fertility_multiplier(woman))


def birth_month(woman: Person, draw: float, first: int) -> int:
    """Return the month of a woman's next birth, once she has rested from the last, or NOT_DUE."""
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
    """Bear a child and return it. The child meets its own risks from this month on."""
    rates, circle, chance = mother.closed_tables, mother.circle, chance_of(mother, Decision.BIRTH)
    father = _husband_of_the_month(mother)
    is_unmarried = father is None and mother.marital_status is not MARRIED
    if is_unmarried and rates.settings.marriage.at_childbirth:
        mother.marry()
        father = mother.spouse
    is_in_union = father is not None or mother.marital_status is MARRIED
    if father is None and rates.settings.fertility.random_father:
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
    """Return her husband, even one who died or left her earlier in this month."""
    union = woman.last_union
    if woman.spouse is None and union is not None and union.end == woman.circle.month:
        return union.husband
    return woman.spouse


def new_life(
    key: int, household: Household, sex: Sex, born: int, generation: int, origin: Origin
) -> Person:
    """Make a newborn, a founder or an immigrant, and date their arrival."""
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
    """Give a woman SOCSIM's multiplier of fertility, mixed with her mother's.

    The cubic turns a uniform draw into one with mean 1 and variance 0.41.
    """
    rates, mother = woman.closed_tables, woman.natural_mother
    u = draws.uniform(woman.own_seed, Decision.MULTIPLIER, 0)
    multiplier = u * (2.178 + u * (-1.764 + u * 1.995))
    if mother is not None and woman.origin is Origin.BORN:
        share = rates.mothers_share_in_multiplier
        mixed = max(share * mother.inherited_multiplier + (1 - share) * multiplier, 0.0)
        power = (mixed / _LARGEST_MULTIPLIER) ** rates.multiplier_exponent
        multiplier = _LARGEST_MULTIPLIER * power
    woman.inherited_multiplier = multiplier


# Death


def death_probability(person: Person) -> float:
    """Return the probability of dying within the year, or for a newborn in what is left of it."""
    if person.age > OLDEST:
        return 1.0
    hazard = _death_hazard(person)
    return yearly_probability(hazard, clock_in_january(person, hazard, person.status_since), 1.0)


def death_month(person: Person, draw: float, first: int) -> int:
    """Return the month in which the person dies, from `first` on, or NOT_DUE."""
    hazard = _death_hazard(person)
    clock = clock_in_january(person, hazard, person.status_since)
    probability = checked(person.death_probability(), person, "death_probability")
    return month_of_event(draw, probability, hazard, clock, first)


def die(person: Person) -> None:
    """Count the death, take the person out of the population, and widow any spouse."""
    count(Counted.NEWBORN_DEATH if person.is_newborn else Counted.DEATH, person, person.age)
    announce("death", person, chance=chance_of(person, Decision.DEATH))
    person.died = person.circle.month
    leave_queue(person)
    unsettle(person.household)
    depart(person)
    survivor = person.spouse
    if survivor is not None:
        end_union(union_of(person), UnionEnd.DEATH)
        survivor.lose_spouse()
        draw_again(survivor)


def _death_hazard(person: Person) -> Hazard:
    return person.closed_tables.death[person.sex][person.marital_status]
