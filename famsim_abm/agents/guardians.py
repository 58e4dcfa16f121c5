"""Who depends on whom after members have died, left or moved.

The rules apply once, to those who remain, so several losses in one year need no order.
"""

from typing import TYPE_CHECKING

from famsim_abm.agents.person import MALE, Person

if TYPE_CHECKING:
    from famsim_abm.agents.household import Household

# What a `guardian` event gives as its rule.
RULES = {
    "head": "the eldest member is the head, and has no guardian",
    "surviving_spouse": "dependants of someone gone pass to that person's surviving spouse",
    "heir": "dependants of someone gone who left no spouse pass to the heir",
    "husbands_guardian": "a new widow takes her late husband's guardian",
    "widow_to_heir": "a new widow whose husband leaves no guardian there passes to the heir",
    "guardian_elsewhere": "a guardian who now lives elsewhere is replaced by the heir",
    "former_head": "a head who is no longer the eldest passes to the heir",
}


def find_head(members: list[Person]) -> Person:
    """The eldest, but never a wife who lives with her husband, and kin before servants."""
    eligible = [p for p in members if p.spouse is None or p.sex is MALE]
    kin = [person for person in eligible if not person.unrelated]
    head, *others = kin or eligible or members
    for person in others:
        if person.age >= head.age and person.seniority() < head.seniority():
            head = person
    return head


def end_marriages(members: list[Person]) -> list[Person]:
    """Widow those whose spouse is gone, and return them. A further wife keeps a man married."""
    widowed = []
    for person in members:
        if person.spouse is None or person.spouse.is_present:
            continue
        further_wives = [other for other in members if other.spouse is person]
        if further_wives:
            person.spouse = min(further_wives, key=Person.seniority)
        else:
            person.lose_spouse()
            widowed.append(person)
    return widowed


def reassign(household: "Household", newly_widowed: list[Person]) -> None:
    head = find_head(household.members)
    heir = head.spouse if head.sex is MALE and head.spouse else head
    for person in household.members:
        guardian = person.guardian
        is_cared_for = guardian and guardian.is_present and guardian.household is household
        if person is head:
            if guardian:
                _appoint(person, None, "head")
        elif not is_cared_for:
            _appoint(person, *_next_guardian(person, heir, person in newly_widowed))
    if head.unrelated:
        # Only servants are left, so the household is now their own.
        for person in household.members:
            person.unrelated = False


def _appoint(person: Person, guardian: Person | None, rule: str) -> None:
    person.guardian = guardian
    person.announce("guardian", guardian, rule=rule)


def _next_guardian(person: Person, heir: Person, is_newly_widowed: bool) -> tuple[Person, str]:
    """For someone other than the head who has no guardian at home."""
    guardian = person.guardian
    if guardian is None:
        return heir, "former_head"
    if guardian.is_present:
        return heir, "guardian_elsewhere"
    if is_newly_widowed and person.sex is not MALE:
        if guardian.guardian and guardian.guardian.is_present:
            return guardian.guardian, "husbands_guardian"
        return heir, "widow_to_heir"
    if guardian.spouse and guardian.spouse.is_present:
        return guardian.spouse, "surviving_spouse"
    return heir, "heir"
