"""Events in plain words."""

from famsim_abm.agents.closed_narration import Namer, what_happened
from famsim_abm.core.events import Event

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


def narrate(event: Event, name: Namer | None = None) -> str:
    """What happened, then the rule or the chance behind it. The date is left to the caller.

    `name` may give words of its own for the persons in an event of the closed model.
    """
    what = _what_happened(event) if event.month is None else what_happened(event, name)
    return " ".join(filter(None, (what, _rule(event), _chance(event))))


def _what_happened(event: Event) -> str:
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
    """Whether the event's age is already that of the next 1 January."""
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
