"""Events are told in plain words here, for traces and for the page."""

from collections.abc import Callable

from famsim_abm.core.codes import Sex
from famsim_abm.core.dates import MONTH_NAMES
from famsim_abm.core.events import Event
from famsim_abm.rules.closed.moves import MOVES

# What a `guardian` event gives as its rule.
GUARDIAN_RULES = {
    "head": "the eldest member is the head, and has no guardian",
    "surviving_spouse": "dependants of someone gone pass to that person's surviving spouse",
    "heir": "dependants of someone gone who left no spouse pass to the heir",
    "husbands_guardian": "a new widow takes her late husband's guardian",
    "widow_to_heir": "a new widow whose husband leaves no guardian there passes to the heir",
    "guardian_elsewhere": "a guardian who now lives elsewhere is replaced by the heir",
    "former_head": "a head who is no longer the eldest passes to the heir",
    "loop": "where a wedding makes a ring of guardians, its eldest passes to the heir",
}

# What a `partition` or `move` event gives as its rule.
RESIDENCE_RULES = {
    "shah": "the Shah rule: the oldest generation with several couples parts, and its youngest "
    "couple stays; failing that, the youngest couple of all leaves",
    "nuclear": "the nuclear rule: every couple but the head's leaves",
    "stem": "the stem rule: in each generation only one man stays once married",
    "fathers_death": "the father's-death rule: couples of one generation with no father at home "
    "part, and the youngest stays",
    "constant": "the constant rule: each junior couple or lone mother leaves by chance",
    "custom": "your own partition rule",
}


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
    "orphan_to_parent": f"to live with a parent, {_ORPHANED}",
    "orphan_to_grandparent": f"to live with a grandparent, {_ORPHANED}",
    "orphan_to_sibling": f"to live with a brother or sister, {_ORPHANED}",
    "orphan_to_aunt_or_uncle": f"to live with an aunt or uncle, {_ORPHANED}",
    "orphan_to_strangers": f"to be fostered, {_ORPHANED} and no close kin can help",
    **{reason: words for move in MOVES for reason, words in move.told.items()},
}
_FOUNDING_REASONS = (
    "own_home",
    "divorce",
    *(r for move in MOVES if move.founds_household for r in move.told),
)


def narrate(event: Event, name: Namer | None = None) -> str:
    """Return what happened, then the rule or the chance behind it, without the date.

    `name` may give words of its own for the persons in an event of the closed model.
    """
    what = _in_the_open_model(event) if event.month is None else _in_the_closed_model(event, name)
    return " ".join(filter(None, (what, _rule(event), _chance(event))))


def _in_the_open_model(event: Event) -> str:
    who = f"{_short(event.person)} ({event.sex}, {'now ' * _follows_ageing(event)}{event.age})"
    other, household = _short(event.other), _short(event.household)
    match event.kind:
        case "marriage":
            return f"{who} marries, and his bride {other} joins {household}."
        case "birth":
            child = "son" if event.sex == "male" else "daughter"
            return f"{other} gives birth to a {child}, {_short(event.person)}."
        case "death" if event.rule == "newborn":
            return f"{_short(event.person)} ({event.sex}, newborn) dies in the year of birth."
        case "death":
            return f"{who} dies."
        case "departure" if event.rule == "orphaned":
            return f"{who} leaves the population, as only children are left in {household}."
        case "arrival":
            return f"{who} arrives from outside the population, and lives in {household}."
        case "departure" if event.rule == "emigration":
            return f"{who} emigrates."
        case "departure":
            return f"{who} marries, and leaves the population for her husband's household."
        case "widowed" if other:
            return f"{who} is widowed by the death of {other}."
        case "widowed":
            return f"{who} is widowed by the death of a spouse who lived elsewhere."
        case "guardian" if other:
            return f"{who} now has {other} as guardian."
        case "guardian":
            return f"{who} becomes head of {household}."
        case "partition":
            return f"Household {household}, headed by {who}, splits."
        case "move" if event.other == event.person:
            return f"{who} leaves {household} and founds {_short(event.new_household)}."
        case "move":
            return f"{who} leaves {household} with {other}, for {_short(event.new_household)}."
        case _:
            return f"{who}: {event.kind}{f', with {other}' * bool(other)}."


def _follows_ageing(event: Event) -> bool:
    """Say whether the event's age is already that of the next 1 January."""
    if event.kind == "widowed":
        return event.other is not None
    return event.kind in ("guardian", "partition", "move") or event.rule == "orphaned"


def _rule(event: Event) -> str | None:
    if event.rule is None:
        return None
    if event.kind == "guardian":
        return f"Rule: {GUARDIAN_RULES.get(event.rule, event.rule)}."
    if event.kind == "partition":
        return f"By {RESIDENCE_RULES.get(event.rule, event.rule)}."
    return None


def _chance(event: Event) -> str | None:
    if event.probability is None or event.draw is None:
        return None
    # As many digits as it takes to tell them apart.
    for digits in range(3, 18):
        probability, draw = f"{event.probability:.{digits}g}", f"{event.draw:.{digits}g}"
        if probability != draw:
            break
    return f"Probability {probability}, draw {draw}."


def _short(full_id: str | None) -> str:
    return (full_id or "")[:9]


# The closed model's events, which have months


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


def _in_the_closed_model(event: Event, name: Namer | None = None) -> str:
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
