"""Labels in words, such as "Son/daughter-in-law", read as one of the meanings in `roles`.

A label with a word that is not listed here is not understood, and the user is asked.
"""

import re
import unicodedata

from famsim_abm.rosters.roles import MEANINGS

_UNKNOWN = re.compile(
    r"(na|n a|nan|null|dk|niu.*|others?|refused|inconsistent|illegible|no (answer|response)"
    r"|(relationship )?unknown( missing)?|missing( data| value)?|(dont|do not|does not) know"
    r"|not (known|stated|reported|applicable|available|in universe)( missing)?|unspecified"
    r"|other relative or non ?relative)"
)
_SEXES = {
    "male": "male|m|man|men|boy|masculine?|masculino|homme|hombre",
    "female": "female|f|woman|women|girl|feminine?|fem[ei]nino|femme|mujer",
}
_STATUSES = {  # the first that matches
    "not_yet_together": r"(gauna|rukhsati).* not ",
    "never_married": r"\b(never|single|un ?married|not yet married|bachelor|spinster|engaged)",
    "formerly_married": r"formerly|previously|widow.*(divorc|separat)|(divorc|separat).*widow",
    "widowed": r"widow",
    "divorced": r"divorc|separat|desert|abandon|annul|not living together|no longer",
    "spouse_absent": r"(spouse|husband|wife) (absent|away|elsewhere)",
    "": r"\b(not|no|non|ever)\b",
    "married": r"married|monogam|polyg|living (together|with)|cohabit|union|common law",
}
_UNRELATED = re.compile(
    r"\b(no[nt]? ?relat|unrelated|servant|domestic|house ?(help|keeper|mate)|maid|lodger|boarder"
    r"|tenant|room(er|m?ate)|employee|friend|visitor|guest|inmate|group quarters)"
)
_KIN = {
    "head": "head|householder|self|hoh|reference",
    "spouse": "spouse|wife|wives|husband|partner",
    "co_wife": "cowife|cospouse",
    "child": "child|children|son|daughter",
    "parent": "parent|father|mother",
    "sibling": "sibling|brother|sister",
    "nephew_or_niece": "nephew|niece",
    "uncle_or_aunt": "uncle|aunt|aunty|auntie",
    "other_relative": "relative|relation|cousin|kin",
}
_QUALIFIERS = {"law", "grand", "great", "step", "adopted", "foster", "fostered"}
_FILLERS = re.compile(
    r"or|and|the|of|in|by|household|hh|family|person|member|own|real|biological|natural|blood"
    r"|marriage|half|(un)?married|other|first|second|third|elder|younger|opposite|same|sex"
)
_THROUGH = {  # (whose, who)
    ("child", "spouse"): "child_in_law",
    ("child", "child"): "grandchild",
    ("spouse", "child"): "stepchild",
    ("spouse", "parent"): "parent_in_law",
    ("spouse", "sibling"): "sibling_in_law",
    ("sibling", "spouse"): "sibling_in_law",
    ("sibling", "child"): "nephew_or_niece",
    ("parent", "parent"): "grandparent",
    ("parent", "sibling"): "uncle_or_aunt",
}


def meaning_of(role: str, label: str) -> str | None:
    """None if the label is not understood, as a bare number never is."""
    if says_unknown(label):
        return "unknown"
    if label in MEANINGS[role]:
        return label
    text = _plain(label)
    if role == "sex":
        return next((sex for sex, words in _SEXES.items() if re.fullmatch(words, text)), None)
    if role == "marital_status":
        whole = _plain(label.replace("(", " ")) + " "
        return next((s for s, words in _STATUSES.items() if re.search(words, whole)), "") or None
    return _relation(text)


def says_unknown(label: str) -> bool:
    return not any(map(str.isalnum, label)) or bool(_UNKNOWN.fullmatch(_plain(label)))


def _plain(label: str) -> str:
    """Lower-case words, without numbers and remarks in brackets. A possessive becomes ` s `."""
    text = unicodedata.normalize("NFKD", label.casefold())
    text = re.sub(r"[\u0300-\u036f]|\(.*?\)|(?<=n)['\u2019](?=t)", "", text)
    return " ".join(re.findall(r"[^\W\d_]+", text))


def _relation(text: str) -> str | None:
    if _UNRELATED.search(text):
        return "unrelated"
    if text.startswith("other relative"):
        return "other_relative"
    head = r"(the )?(household |hh )?(head|householder)( of (the )?household)?"
    text = re.sub(rf" (of|to) {head}$|^{head} s ", "", text)
    if not re.fullmatch(head, text):
        for pattern in (r"(?P<whose>.+?) s (?P<who>.+)", r"(?P<who>.+?) of (?P<whose>.+)"):
            if match := re.fullmatch(pattern, text):
                whose, who = _simple_relation(match["whose"]), _simple_relation(match["who"])
                if whose and who:
                    return _THROUGH.get((whose, who), "other_relative")
    return _simple_relation(text)


def _simple_relation(text: str) -> str | None:
    text = re.sub(r"\bco (?=wife|spouse)", "co", text)
    text = re.sub(r"(in ?)?laws?\b", " law", re.sub(r"(great|grand|step)", r"\1 ", text))
    words = [word for word in text.split() if not _FILLERS.fullmatch(word)]
    nouns = [word for word in words if word not in _QUALIFIERS]
    names = {_kin(noun) for noun in nouns}
    if None in names:
        return None
    if len(names) > 1:
        return None if names & {"head", "spouse"} else "other_relative"
    # Of a list such as "child, adopted child or grandchild", the first holds. Only "in law" comes
    # after what it qualifies, and not where the noun returns, as in "parent or parent in law".
    before = set(words[: words.index(nouns[0])] if nouns else words)
    in_law = "law" in words and len(set(nouns)) == len(nouns)
    return _qualified(names.pop() if names else None, before | ({"law"} if in_law else set()))


def _kin(noun: str) -> str | None:
    return next((name for name, words in _KIN.items() if re.fullmatch(f"({words})s?", noun)), None)


def _qualified(name: str | None, qualifiers: set[str]) -> str | None:
    if "great" in qualifiers or {"grand", "law"} <= qualifiers:
        return "other_relative"
    if "grand" in qualifiers:
        return f"grand{name}" if name in ("child", "parent") else "other_relative"
    if "law" in qualifiers:
        return f"{name}_in_law" if name in ("child", "parent", "sibling") else "other_relative"
    if qualifiers & {"adopted", "foster", "fostered"} and name in (None, "child"):
        return "adopted_child"
    return "stepchild" if "step" in qualifiers and name == "child" else name
