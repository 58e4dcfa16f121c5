"""What one person is to another, in words."""

from famsim_abm.agents.person import Person
from famsim_abm.core.codes import MALE, WIDOWED
from famsim_abm.measures.kinship.family_tree import BY_DESCENT


def relation(ego: Person, other: Person) -> str | None:
    """Such as "mother", "son's wife" or "late husband's sister"; None for anyone more distant."""
    own, own_word = _partner(ego)
    if other is own:
        return own_word
    if word := _by_descent(ego, other):
        return word
    if own and (word := _by_descent(own, other)):
        return f"{own_word}'s {word}"
    theirs, _ = _partner(other)
    their_word = "widow" if other.spouse is None else _spouse_word(other)
    if theirs and (word := _by_descent(ego, theirs)):
        return f"{word}'s {their_word}"
    if own and theirs and (word := _by_descent(own, theirs)):
        return f"{own_word}'s {word}'s {their_word}"
    return None


def _partner(person: Person) -> tuple[Person | None, str]:
    if person.spouse is not None:
        return person.spouse, _spouse_word(person.spouse)
    union = person.last_union  # which only women keep
    if person.marital_status is WIDOWED and union is not None and union.order == person.marriages:
        return union.husband, "late husband"
    return None, ""


def _spouse_word(spouse: Person) -> str:
    return "husband" if spouse.sex is MALE else "wife"


def _by_descent(ego: Person, other: Person) -> str | None:
    own, theirs = _ancestors(ego), _ancestors(other)
    for (up, down), words in BY_DESCENT.items():
        if shared := own[up] & theirs[down]:
            is_half = up == down == 1 and shared != own[1] | theirs[1]
            return "half-" * is_half + words[other.sex]
    return None


def _ancestors(person: Person) -> list[set[Person]]:
    """The person, the parents, the grandparents and the great-grandparents."""
    generations = [{person}]
    for _ in range(3):
        parents = (p for c in generations[-1] for p in (c.natural_mother, c.natural_father))
        generations.append({parent for parent in parents if parent is not None})
    return generations
