"""The closed model's events in plain words."""

from collections.abc import Callable

from famsim_abm.core.codes import Sex
from famsim_abm.core.dates import MONTH_NAMES
from famsim_abm.core.events import Event

# Words for a person, given the id and whether the person is the subject of the sentence.
Namer = Callable[[str, bool], str]

_ORPHANED = "as no adult is left at home"
# What a `move` event gives as its rule, unless a household splits.
MOVE_REASONS = {
    "marriage": "to live with a new spouse",
    "marriage_to_parent": "to start married life with a parent",
    "own_home": "to start married life in a new household",
    "divorce": "to set up house after a divorce",
    "divorce_to_parent": "to live with a parent after a divorce",
    "lodging": "to be a foster child, servant or lodger",
    "leave_home": "to live alone",
    "lodging_with_kin": "to live with a relative",
    "rejoin": "to live with a child in old age",
    "orphan_to_parent": f"to live with a parent, {_ORPHANED}",
    "orphan_to_grandparent": f"to live with a grandparent, {_ORPHANED}",
    "orphan_to_sibling": f"to live with a brother or sister, {_ORPHANED}",
    "orphan_to_aunt_or_uncle": f"to live with an aunt or uncle, {_ORPHANED}",
    "orphan_to_strangers": f"to be fostered, {_ORPHANED} and no close kin can help",
}
_FOUNDING_REASONS = ("own_home", "divorce", "leave_home")


def founds_household(event: Event) -> bool:
    """Return whether this is the move of someone who founds a household, in either model."""
    is_leaders_move = event.kind == "move" and event.person == event.other
    return is_leaders_move and (event.rule in _FOUNDING_REASONS or event.rule not in MOVE_REASONS)


def age_in(month: int, born: int) -> int:
    """Return the age in completed years. A birthday comes before its month's events."""
    return (month - born) // 12


def month_in_words(month: int) -> str:
    return f"{MONTH_NAMES[month % 12][:3]} {month // 12}"


def name_with_age(id_: str, sex: Sex, age: int) -> str:
    return f"{id_[:9]} ({sex.label}, {age})"


def what_happened(event: Event, name: Namer | None = None) -> str:
    def by_id(id_: str, _: bool) -> str:
        if id_ != event.person:
            return id_[:9]
        is_aged = event.kind in ("guardian", "partition", "move")
        return f"{id_[:9]} ({event.sex}, {'now ' * is_aged}{event.age})"

    sentence = _sentence(event, name or by_id)
    is_id = sentence[:9] in (event.person[:9], (event.other or "")[:9])
    return sentence if is_id else sentence[0].upper() + sentence[1:]


def _sentence(event: Event, name: Namer) -> str:
    who, household = name(event.person, True), event.household[:9]
    other = name(event.other, False) if event.other else None
    match event.kind:
        case "marriage":
            return f"{who} marries {other}."
        case "divorce":
            return f"{who} is divorced from {other}."
        case "birth":
            child = "son" if event.sex == "male" else "daughter"
            return f"{name(event.other or '', True)} gives birth to a {child}, {event.person[:9]}."
        case "death":
            return f"{who} dies."
        case "widowed":
            return f"{who} is widowed by the death of {other or 'a spouse who lived elsewhere'}."
        case "arrival":
            return f"{who} immigrates, and lives in {household}."
        case "departure":
            return f"{who} emigrates."
        case "group":
            return f"{who} moves to the group {event.rule}."
        case "guardian" if other:
            return f"{who} now has {other} as guardian."
        case "guardian":
            return f"{who} becomes head of {household}."
        case "partition":
            return f"Household {household}, headed by {name(event.person, False)}, splits."
        case "move":
            way = f"from {household} to {(event.new_household or '')[:9]}"
            reason = MOVE_REASONS.get(event.rule or "", "to found a household")
            leader = f" with {other}, who goes" if event.other != event.person else ","
            return f"{who} moves {way}{leader} {reason}."
        case _:
            return f"{who}: {event.kind}{f', with {other}' * bool(other)}."
