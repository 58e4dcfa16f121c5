"""This module lists the roles that a roster's columns can have, their usual headers, and what their
codes can mean.

`meaning_of` reads a label in words, such as "Married, spouse absent" or "Son/daughter-in-law". A
label is understood whole or not at all. If it has a word that is not listed here, or words that
contradict each other, the user is asked.
"""

import re
import unicodedata
from enum import IntEnum, auto

from famsim_abm.core.codes import Sex


class Relation(IntEnum):
    """A relation is a member's relationship to the reported head."""

    HEAD = auto()
    SPOUSE = auto()
    CO_WIFE = auto()
    CHILD = auto()
    STEPCHILD = auto()
    ADOPTED_CHILD = auto()
    CHILD_IN_LAW = auto()
    GRANDCHILD = auto()
    PARENT = auto()
    PARENT_IN_LAW = auto()
    GRANDPARENT = auto()
    SIBLING = auto()
    SIBLING_IN_LAW = auto()
    NEPHEW_OR_NIECE = auto()
    UNCLE_OR_AUNT = auto()
    OTHER_RELATIVE = auto()
    UNRELATED = auto()
    UNKNOWN = auto()


class Reported(IntEnum):
    """This is marital status as surveys report it, which is finer than the model's."""

    NEVER_MARRIED = auto()
    MARRIED = auto()
    SPOUSE_ABSENT = auto()
    NOT_YET_TOGETHER = auto()  # wed, but the bride has not moved in
    WIDOWED = auto()
    DIVORCED = auto()
    FORMERLY_MARRIED = auto()
    UNKNOWN = auto()


UNKNOWN_SEX = -1
POINTERS = ("spouse", "mother", "father")

# For each role with codes, the number behind each meaning that a mapping file can give.
MEANINGS: dict[str, dict[str, int]] = {
    "sex": {**{sex.label: sex for sex in Sex}, "unknown": UNKNOWN_SEX},
    "relationship": {relation.name.lower(): relation for relation in Relation},
    "marital_status": {status.name.lower(): status for status in Reported},
}
# The roles that say which rows belong in the population.
SELECTORS = ("usual_resident", "slept_here", "group_quarters")
_ANSWERS = {"no": 0, "yes": 1, "unknown": -1}
CODED = MEANINGS | dict.fromkeys(SELECTORS, _ANSWERS)
OPTIONAL = ("group", "household_size", *SELECTORS)  # not missed when a roster lacks them
PLAIN_WEIGHTS = ("weight", "weights", "wgt", "wt")  # headers that body weight has too
_TIMES = "s?year|month|quarter|wave|round|sweep|visit|period"
_ENDING = "(.?(id|code|no|number|name))?"
# The headers of columns within whose values the same persons may come again.
WAVES = re.compile(rf"(?i)((survey|panel).?)?({_TIMES}){_ENDING}")
# The headers of columns within whose values household numbers may start again.
SAMPLES_AND_PLACES = re.compile(
    rf"(?i)((survey|panel).?)?({_TIMES}|country|cntry|sample|survey|panel|state|province"
    r"|region|district|county|commune|ward|town|village|community|site|cluster|clust|psu|ea|block"
    rf"|enumeration.?area|datanum|asecflag|hflag|hv000|hv007|[dr]b0[12]0){_ENDING}"
)


def _pointer_headers(*words: str) -> str:
    endings = ("_id", "_line", "_line_no", "_line_number", "_no", "_number", "_pid", "_code", "")
    return " ".join(
        f"{word}{possessive}{ending} id_{word} id_of_{word} line_number_of_{word}"
        for word in words
        for ending in endings
        for possessive in ("", "s")
    )


_HEADERS = {
    "household": "household_id household hh_id household_number household_no household_code "
    "hh_no hh_num hh_number id_household id_hh hid hh house_id family_id",
    "person": "person_id person pid individual_id member_id line_number line_no person_number "
    "person_no member_number member_no person_num ind_id indiv_id individual indiv member line id",
    "age": "age age_years age_in_years age_yrs age_(completed_years) age_in_completed_years "
    "completed_age age_last_birthday",
    "sex": "sex gender",
    "relationship": "relationship relationship_to_head relation_to_head relation relate "
    "relationship_to_household_head relationship_to_head_of_household relationship_to_hh_head "
    "relationship_to_the_head relation_to_household_head relationship_with_head "
    "relation_with_head relationship_head relation_head rel_to_head rel_head reltn relat rel",
    "marital_status": "marital_status marital marital_state mar_stat marst mstatus civil_status",
    "spouse": _pointer_headers("spouse", "partner"),
    "mother": _pointer_headers("mother"),
    "father": _pointer_headers("father"),
    "weight": "household_weight hh_weight hh_wt hh_wgt sample_weight sampling_weight survey_weight "
    "hh_wght hweight h_wt weight_hh wt_hh sample_wt samp_wt samp_weight design_weight final_weight "
    "final_wt expansion_factor person_weight per_wt pweight " + " ".join(PLAIN_WEIGHTS),
    "children_ever_born": "children_ever_born ceb parity",
    "group": "",  # only on request, since a scenario must then name every group
    "household_size": "household_size hh_size hsize size_of_household number_of_members "
    "household_members hh_members n_members num_members family_size",
    "usual_resident": "usual_resident usual_member usually_lives_here de_jure hh_resident",
    "slept_here": "slept_here slept_last_night stayed_last_night de_facto hh_slept",
    "group_quarters": "group_quarters",
}
# Every role, with its plain headers, the most telling first.
HEADERS = {role: tuple(dict.fromkeys(headers.split())) for role, headers in _HEADERS.items()}


# What follows reads labels in words.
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
    """Return the meaning of a label, or None if it is not understood, as a bare number never is."""
    if says_unknown(label):
        return "unknown"
    if label in CODED[role]:
        return label
    if len(label) > _LONGEST_LABEL:
        return None
    return _relation_of(plain(label)) if role == "relationship" else _by_phrases(role, plain(label))


def says_unknown(label: str) -> bool:
    if len(label) > _LONGEST_LABEL:
        return False
    text = plain(label).replace(" or ", " ")
    return not any(map(str.isalnum, label)) or bool(
        re.fullmatch(rf"({_UNKNOWN})( ({_UNKNOWN}))*", text)
    )


def plain(label: str) -> str:
    """Reduce a label to lower-case words. A possessive becomes ` s `, and a slash `or`."""
    text = unicodedata.normalize("NFKD", label.casefold())
    text = re.sub(r"[\u0300-\u036f]|\(s\)|(?<=n)['\u2019](?=t)|(?<=\d)(st|nd|rd|th)\b", "", text)
    words = re.findall(r"[^\W\d_]+", re.sub(r"[/\\]", " or ", text))
    return _REMARKS.sub("", re.sub(r"^(or )+", "", " ".join(words)))


def _by_phrases(role: str, text: str) -> str | None:
    """Return the one meaning of a text that consists wholly of a role's phrases, or else None."""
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


# These are the words of relationships.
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
_KIN_WORDS = {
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


def _relation_of(text: str) -> str | None:
    """Return the relationship that a `plain` label names, also in two steps as in "son's wife"."""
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
    """Return the relationship that one term names, such as "step child", or else None."""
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
    """Return the words, such as "step" or "law", that qualify the first noun of a label.

    In a list such as "child, adopted child or grandchild", only the first counts.
    """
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
    return next(
        (name for name, words in _KIN_WORDS.items() if re.fullmatch(f"({words})s?", noun)), None
    )


def _qualified(name: str | None, qualifiers: set[str]) -> str | None:
    """Return the relationship that a kind of kin has under words such as "grand" or "law"."""
    if "great" in qualifiers or {"grand", "law"} <= qualifiers:
        return "other_relative"
    if "grand" in qualifiers:
        return f"grand{name}" if name in ("child", "parent") else "other_relative"
    if "law" in qualifiers:
        return f"{name}_in_law" if name in _NEAR_KIN else "other_relative"
    if qualifiers & {"adopted", "foster", "fostered"} and name in (None, "child"):
        return "adopted_child"
    return "stepchild" if "step" in qualifiers and name == "child" else name
