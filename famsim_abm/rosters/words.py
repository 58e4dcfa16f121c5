"""Labels in words, such as "Married, spouse absent", read as one of the meanings in `roles`.

A label is understood whole or not at all. With a word that is not listed here, or with words that
contradict each other, the user is asked.
"""

import re
import unicodedata

from famsim_abm.rosters.kin_words import relation_of
from famsim_abm.rosters.roles import CODED

_LONGEST_LABEL = 150
_UNKNOWN = (
    r"na|n a|nan|null|dk|niu|others?|refused|inconsistent|illegible|no (answer|response)"
    r"|(relationship )?unknown|missing( data| value)?|(dont|don t|do not|does not) know"
    r"|not (known|stated|reported|applicable|available|in universe)|unspecified|unclassifiable"
    r"|other relative non ?relative"
)
# Remarks that say nothing of the person. DHS marks a country's own codes with "CS".
_REMARKS = re.compile(
    r"(?<=\w) ((please )?specify|n s|nec|n e c|not (elsewhere classified|specified)|cs)$"
)
_UNION = r"((consensual|free|informal( or loose)?|civil) )?union"
_PARTED = r"(divorc|separat)(ed|e|ee|ion)|deserted|abandoned|annulled"
_FROM = rf"( from (marriage|{_UNION})( or (marriage|{_UNION}))?)?"
_TOGETHER = r"liv(ing|ed) (together|with (a )?(partner|man|woman|spouse))|cohabit(ing|ed|ation|ant)"

# For each role, the phrases of each meaning. Where two begin alike, the earlier is tried first.
_PHRASES = {
    "sex": {
        "male": "male|m|man|men|boy|masculine?|masculino|homme|hombre",
        "female": "female|f|woman|women|girl|feminine?|fem[ei]nino|femme|mujer",
    },
    "marital_status": {
        "not_yet_together": r"(nikah (has been )?solemni[sz]ed but (the )?)?"
        r"(gauna|rukhsati) (has )?not (yet )?(performed|done|taken place)",
        "never_married": rf"never (been )?(married|in (a )?union|{_TOGETHER})"
        rf"( n?or (in union|{_TOGETHER}))?|single|un ?married|not yet married|bachelor|spinster"
        r"|engaged|under years old",
        "formerly_married": r"(formerly|previously)( or ever)? (married|marr|in union)"
        r"( or in union)?",
        "widowed": rf"widow(ed|er| er)?{_FROM}",
        "divorced": rf"(married but )?({_PARTED}){_FROM}|(not|no longer) living together",
        "spouse_absent": r"(spouse|husband|wife) (absent|away|(lives |living )?elsewhere)",
        "married": rf"(re)?married|marriage|monogam(ous|y)|polyg[ay][mn](ous|y)|{_TOGETHER}"
        rf"|(in (a )?)?{_UNION}|common law|(civil|registered) partner(ship)?|partnered"
        r"|living as married",
        "": r"or|and|but|currently|now|legally|formally|civil|religious|traditional|customary"
        r"|de facto|spouse present|(more than )?once",
    },
    "usual_resident": {
        "no": "non ?resident|visitor|no|n|false|non",
        "yes": "yes|y|true|oui|si|((usual|present|absent) )?resident",
        "unknown": "de facto population present persons",
    },
    "slept_here": {
        "no": "no|n|false|non|absent( resident)?",
        "yes": "yes|y|true|oui|si|present( resident)?|visitor( or non resident)?"
        "|de facto population present persons",
    },
    "group_quarters": {
        "unknown": "unknown or group quarters not identified",
        "yes": "yes|y|true|(other )?group quarters|institution(s|al)?( household)?|collective"
        "|fragment|(niu )?vacant( units?)?|person unit created by splitting large household",
        "no": "no|n|false|((additional|private) )?households?( under definition)?|private",
    },
}
_TOGETHER_MEAN = {
    frozenset({"married", "spouse_absent"}): "spouse_absent",
    frozenset({"married", "not_yet_together"}): "not_yet_together",
    frozenset({"divorced", "spouse_absent"}): "divorced",
    frozenset({"widowed", "divorced"}): "formerly_married",
    frozenset({"widowed", "divorced", "formerly_married"}): "formerly_married",
}


def meaning_of(role: str, label: str) -> str | None:
    """None if the label is not understood, as a bare number never is."""
    if says_unknown(label):
        return "unknown"
    if label in CODED[role]:
        return label
    if len(label) > _LONGEST_LABEL:
        return None
    return relation_of(plain(label)) if role == "relationship" else _by_phrases(role, plain(label))


def says_unknown(label: str) -> bool:
    if len(label) > _LONGEST_LABEL:
        return False
    text = plain(label).replace(" or ", " ")
    return not any(map(str.isalnum, label)) or bool(
        re.fullmatch(rf"({_UNKNOWN})( ({_UNKNOWN}))*", text)
    )


def plain(label: str) -> str:
    """Lower-case words, without numbers. A possessive becomes ` s `, and a slash `or`."""
    text = unicodedata.normalize("NFKD", label.casefold())
    text = re.sub(r"[\u0300-\u036f]|\(s\)|(?<=n)['\u2019](?=t)|(?<=\d)(st|nd|rd|th)\b", "", text)
    words = re.findall(r"[^\W\d_]+", re.sub(r"[/\\]", " or ", text))
    return _REMARKS.sub("", re.sub(r"^(or )+", "", " ".join(words)))


def _by_phrases(role: str, text: str) -> str | None:
    phrases, meanings = {"": "or", **_PHRASES[role]}, set()
    while text:
        for meaning, pattern in phrases.items():
            if match := re.match(rf"({pattern})( |$)", text):
                meanings.add(meaning)
                text = text[match.end() :]
                break
        else:
            return None
    meanings.discard("")
    return meanings.pop() if len(meanings) == 1 else _TOGETHER_MEAN.get(frozenset(meanings))
