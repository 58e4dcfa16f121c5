"""What a column's name, an indicator, a title or a file's name says is measured."""

import re
from collections.abc import Callable
from functools import lru_cache

from famsim_abm.files.rate_tables import names
from famsim_abm.files.table import normalise

Subject = Callable[[str], bool]  # whether a text names something that the reader is looking for

RISKS = ("qx", "lx", "mx", "px")  # any one makes a life table; the earlier is preferred

PER_WIFE = re.compile(
    r"(?<!non)(?<!non-)marital|asmfr|(?<![a-z])mfr|masfr|wife|wives|(?<!un)married", re.IGNORECASE
)
ASFR = re.compile(r"(?<![a-z])a\.?s\.?[fb]\.?r", re.IGNORECASE)
ASFR_IN_WORDS = re.compile(  # for a text that has been through `normalise`
    r"agespec[a-z]{0,10}(fert|birth)|(fertility|birth)(rates?)?agespec|altersspezifische[a-z]?(geb|fert)"
    r"|especificas?defecundidad|fecundidadespecifica|feconditeparage"
)
SHARES_OF_TFR = re.compile(
    r"pasfr|(pct|per.?cent(age)?|proportionate).?(asfr|age.specific)|^pct$", re.IGNORECASE
)
SINGLE = re.compile(r"single|never.?married|unmarried", re.IGNORECASE)
_NET = re.compile(
    r"net.{0,12}migra|migra\w*\W+net|cnmr|^\W*net\W*(rate|number|thousand|per\b|\(|$)",
    re.IGNORECASE,
)

_IN_UNION = re.compile(r"in.?(a.)?union|married|partnered", re.IGNORECASE)
_OPPOSITE = re.compile(r"(?<![a-z])(not|never|ever|un|non|formerly)(?=\W|_|married|partn)", re.I)
_PERSONS = re.compile(
    r"^\W*(t?pop(?!\w*(dens|ratio|change|growth))|persons|thousands|millions)|population (by|\()",
    re.IGNORECASE,
)
_UNCERTAINTY = re.compile(r"margin.of.error|standard.error|confidence|variance", re.IGNORECASE)
_RATE = re.compile(
    r"rate|fertility|(?<![a-z])(masfr|asmfr|mfr|n?f.?x|per.(wife|wom|marr))|^marital$"
    r"|births.per.(1[ ,.]?000|thousand).(currently.)?(wives|wom|marr)",
    re.IGNORECASE,
)
_OTHER_RATE = re.compile(r"death|mortality|growth|migration|crude|reproduction", re.IGNORECASE)
_BIRTHS = re.compile(r"fertility|birth.?rate|frate|births per|mfr|(?<![a-z])n?f.?x", re.IGNORECASE)
_SYMBOL = re.compile(r"(?<![a-z])(n?)_?([qlmaep])[_(]?x(,\s*n)?(?![a-eg-ln-z])", re.IGNORECASE)
_PHRASES = {
    "qx": r"probabilit(y|ies).of.(dying|death)|(death|mortality).?prob|^\W*q\W*$",
    "lx": r"survivors|number.(surviving|of.lives)",
    "px": r"probabilit(y|ies).of.surviv|survival.?prob",
    "mx": r"(death|mortality).rate|(?<![a-z])as[dm]r(?![a-z])",
}
_INDICATORS = {  # whole names, without sex, units and punctuation
    "e0": r"e0[mf]?|[mf]e0|lex|(period)?lifeexpectancy(atbirth)?(years)?|spdynle00(ma|fe)in",
    "tfr": r"tfr|totalfertility(rate)?(1549)?(per(1000)?)?|fertilityratetotal|totferrt|spdyntfrtin"
    r"|(live)?(births|children)perwoman",
    "srb": r"srb|sexratioatbirth|per100|spopbrthmf",
}
_INDICATORS_IN_TITLES = {
    "e0": r"(?<!healthy )life expectancy at birth|(?<![a-z])e0",
    "tfr": r"total fertility|fertility rate, total|(?<![a-z])tfr",
}
_COUNTS = {  # as the UN names them, in its CSV files and its R packages
    "people": r"(t|total)?pop(ulation)?(total|[mfb]|1j(an|uly))?(in)?(thousands|millions)?",
    "deaths": r"deaths?(total|[mfb])?(thousands)?",
    "births": r"births(thousands)?",
}


@lru_cache(maxsize=4096)
def life_table_measure(text: str) -> str | None:
    """Return the column of a life table that the text names: qx, lx, mx, px, ax, ex or Lx."""
    if _UNCERTAINTY.search(text):
        return None
    text = names.without_sex(text)
    if match := _SYMBOL.search(text):
        prefix, letter, suffix = match.groups()
        return "Lx" if letter in "lL" and (prefix or suffix) else f"{letter.lower()}x"
    return _only_match(_PHRASES, lambda words: re.search(words, text, re.IGNORECASE))


@lru_cache(maxsize=4096)
def indicator(name: str) -> str | None:
    """e0, tfr or srb, if that is all that the name says: "wanted fertility rate" is none."""
    return _only_match(_INDICATORS, lambda words: re.fullmatch(words, _bare(name)))


def indicator_in_title(text: str) -> str | None:
    return _only_match(_INDICATORS_IN_TITLES, lambda words: re.search(words, text, re.IGNORECASE))


def counted(name: str) -> str | None:
    """people, deaths or births, for a column of numbers rather than rates."""
    return _only_match(_COUNTS, lambda words: re.fullmatch(words, _bare(name)))


def says_asfr(text: str) -> bool:
    return bool(ASFR.search(text) or ASFR_IN_WORDS.search(normalise(text)))


def is_rate_of_births(name: str) -> bool:
    """In a file that was given for its fertility, `rate` is enough."""
    is_other = _OTHER_RATE.search(name) or SHARES_OF_TFR.search(name) or indicator(name)
    return bool(_RATE.search(name) or says_asfr(name)) and not is_other


def mentions_fertility(text: str) -> bool:
    return bool(_BIRTHS.search(text)) or says_asfr(text)


def mortality(text: str) -> bool:
    return life_table_measure(text) is not None or "e0" in (
        indicator(text),
        indicator_in_title(text),
    )


def fertility(text: str) -> bool:
    return is_rate_of_births(text) or text == "pasfr" or indicator(text) in ("tfr", "srb")


def indicators(text: str) -> bool:
    return bool(indicator(text) or indicator_in_title(text))


def proportions_single(text: str) -> bool:
    return SINGLE.search(text) is not None


def in_union(text: str) -> bool:
    return bool(_IN_UNION.search(text)) and not _OPPOSITE.search(names.in_words(text))


def net_migration(text: str) -> bool:
    return bool(_NET.search(names.in_words(names.without_sex(text))))


def persons(text: str) -> bool:
    return bool(_PERSONS.search(names.without_sex(text)))


def total_population(text: str) -> bool:
    return counted(text) == "people" and names.sex_in_name(text) is None


def ages_at_marriage(text: str) -> bool:
    return normalise(text) in ("smammale", "smamfemale")


def shares_of_tfr(text: str) -> bool:
    return SHARES_OF_TFR.search(text) is not None


@lru_cache(maxsize=4096)
def family(name: str) -> str | None:
    """Return a word for what a column measures, which those that can replace it share."""
    if measure := indicator(name) or life_table_measure(name):
        return "risk" if measure in RISKS else measure
    for subject in (net_migration, is_rate_of_births, shares_of_tfr, proportions_single, in_union):
        if subject(name):
            return (
                "fertility" if subject in (is_rate_of_births, shares_of_tfr) else subject.__name__
            )
    if ages_at_marriage(name):
        return "smam"
    return "persons" if persons(name) or total_population(name) else None


def _bare(name: str) -> str:
    return normalise(re.sub(r"\(.*\)", "", names.without_sex(name)))


def _only_match(patterns: dict[str, str], matches: Callable[[str], object]) -> str | None:
    found = [name for name, pattern in patterns.items() if matches(pattern)]
    return found[0] if len(found) == 1 else None
