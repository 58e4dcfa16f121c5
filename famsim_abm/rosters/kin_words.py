"""A relationship in words, such as "Son/daughter-in-law", read as a meaning in `roles`.

Every word must be accounted for. The text is as `words.plain` gives it.
"""

import re

_HEAD = (
    r"(the )?((household|hh|family) )?(head|householder|hoh|self|reference person)"
    r"( (of )?(the )?(household|hh|family))?"
)
_STRANGER = (
    r"(no[nt]?|un) ?(a )?relat(ed|ive|ion|ionship)|servant|domestic( help(er)?| service)?|maid"
    r"|house ?(help|keeper|mate|maid)|lodger|boarder|tenant|room(er|m?ate)|employee|worker|cook"
    r"|non family|nurse|herdboy|friend|visitor|guest|inmate|group quarters"
)
_ABOUT_STRANGERS = (
    r"or|and|other|person|member|live in|in house|paying|hired|non|institutional|resident"
)
_STRANGERS = rf"(({_ABOUT_STRANGERS}) )*({_STRANGER})s?( ({_ABOUT_STRANGERS}|{_STRANGER})s?)*"
# Censuses list these among lodgers and friends.
_LISTED_WITH_STRANGERS = r"^partner (or )?| or partner$| (or|and) (foster child(ren)?|their \w+)$"
_KIN = {
    "spouse": "spouse|wife|wives|husband|partner",
    "co_wife": "cowife|cowives|cospouse",
    "child": "child|children|son|daughter",
    "parent": "parent|father|mother|ascendant",
    "sibling": "sibling|brother|sister",
    "nephew_or_niece": "nephew|neph|niece",
    "uncle_or_aunt": "uncle|aunt|aunty|auntie",
    "other_relative": "relative|relation|cousin|kin",
}
_NEAR_KIN = ("child", "parent", "sibling")
_QUALIFIERS = {"law", "grand", "great", "step", "adopted", "foster", "fostered"}
_FILLERS = re.compile(
    r"\b(and|the|own|real|biological|natural|(by )?blood|half|(un)?married|cohabiting|polygamous"
    r"|first|second|third|elder|eldest|younger|youngest|(opposite|same) sex)\b"
)
_THROUGH = {  # (whose, who)
    ("child", "spouse"): "child_in_law",
    ("child", "child"): "grandchild",
    ("spouse", "child"): "stepchild",
    ("spouse", "adopted_child"): "adopted_child",
    ("spouse", "parent"): "parent_in_law",
    ("spouse", "sibling"): "sibling_in_law",
    ("sibling", "spouse"): "sibling_in_law",
    ("sibling", "child"): "nephew_or_niece",
    ("parent", "parent"): "grandparent",
    ("parent", "sibling"): "uncle_or_aunt",
}


def relation_of(text: str) -> str | None:
    if re.fullmatch(rf"{_HEAD}( (or )?{_HEAD})?", text):
        return "head"
    text = re.sub(rf" (of|to) {_HEAD}( or (of )?spouse)?$|\b{_HEAD} s ", "", text)
    for pattern in (r"(?P<whose>.+?) s (?P<who>.+)", r"(?P<who>.+?) of (?P<whose>.+)"):
        if match := re.fullmatch(pattern, text):
            whose, who = _one_step(match["whose"]), _one_step(match["who"])
            if not (whose and who):
                return None
            strangers = "unrelated" in (whose, who)
            return "unrelated" if strangers else _THROUGH.get((whose, who), "other_relative")
    return _one_step(text)


def _one_step(text: str) -> str | None:
    if re.fullmatch(_STRANGERS, re.sub(_LISTED_WITH_STRANGERS, "", text)):
        return "unrelated"
    text = re.sub(r"\bother family members?\b", "relative", text)
    text = re.sub(r"\bother (?=(blood )?(relat|kin|wi[fv]e))", "", text)
    text = re.sub(r"\bco (?=wife|wives|spouse)", "co", text)
    text = re.sub(r"(in ?)?laws?\b", " law", re.sub(r"(great|grand|step)", r"\1 ", text))
    text, by_marriage = re.subn(r"\bby marriage\b", "", text)
    words = _FILLERS.sub("", text).split()
    nouns = [word for word in words if word not in _QUALIFIERS and word != "or"]
    names = {_kin(noun) for noun in nouns}
    if None in names or (by_marriage and not names.isdisjoint(_NEAR_KIN)):
        return None
    if len(names) > 1:
        return None if names & {"spouse", "co_wife"} else "other_relative"
    return _qualified(names.pop() if names else None, _first_qualifiers(words, nouns))


def _first_qualifiers(words: list[str], nouns: list[str]) -> set[str]:
    """Of a list such as "child, adopted child or grandchild", the first holds."""
    if not nouns:
        return set(words)
    first, last = words.index(nouns[0]), len(words) - words[::-1].index(nouns[-1])
    found = set(words[:first]) | ({"law"} & set(words[first + 1 : first + 2]))
    # What follows the last noun is said of them all, as in "son or daughter in law", unless the
    # list has begun again, as in "parent or parent in law".
    stems = [noun.removesuffix("s") for noun in nouns]
    begun_again = len(set(stems)) < len(stems) or (len(stems) > 1 and stems[-1] in _NEAR_KIN)
    if not begun_again and words[last : last + 1] != ["or"]:
        found |= set(words[last:])
    return found


def _kin(noun: str) -> str | None:
    return next((name for name, words in _KIN.items() if re.fullmatch(f"({words})s?", noun)), None)


def _qualified(name: str | None, qualifiers: set[str]) -> str | None:
    if "great" in qualifiers or {"grand", "law"} <= qualifiers:
        return "other_relative"
    if "grand" in qualifiers:
        return f"grand{name}" if name in ("child", "parent") else "other_relative"
    if "law" in qualifiers:
        return f"{name}_in_law" if name in _NEAR_KIN else "other_relative"
    if qualifiers & {"adopted", "foster", "fostered"} and name in (None, "child"):
        return "adopted_child"
    return "stepchild" if "step" in qualifiers and name == "child" else name
