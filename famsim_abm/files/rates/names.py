"""This module knows what the columns of rate files are called, and what a name or a title says of
the sex, the unit and the measure.

The functions from `mortality` to `shares_of_tfr` are the subjects that a reader can look for. Each
says whether a text names that subject.
"""

import re
import unicodedata
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from famsim_abm.core.codes import Sex
from famsim_abm.files.rates.source import BASES
from famsim_abm.files.tables import Column, Table, normalise

AGE = (
    *("age", "age group", "agegrp", "age (x)", "x", "ages", "age (years)", "age interval"),
    *("age class", "age band", "age range", "exact age", "age start", "age from", "start age"),
    *("AgeGrpStart", "AGEGROUP (DISPLAY)", "Dim2", "age of mother", "mother's age"),
)
SEX = ("sex", "gender", "SEX (DISPLAY)", "Dim1")
INDICATOR = (
    *("indicator", "indicator name", "series name", "GHO (DISPLAY)", "measure", "indic_de"),
    *("indicator code", "series code"),
)
VALUE = ("FactValueNumeric", "Numeric", "OBS_VALUE", "value")
COUNTRY = (
    *("country", "country name", "location", "COUNTRY (DISPLAY)", "country or area"),
    *("Region, subregion, country or area", "Country, territory or area", "geo", "entity"),
    *("Country or area name", "Country and area", "Major area, region, country or area"),
)
COUNTRY_CODES = (
    *("LocID", "location code", "country code", "ISO3_code", "ISO3 Alpha-code", "ISO3"),
    *("ISO2_code", "ISO2 Alpha-code", "SpatialDimValueCode", "ISO2"),
)
AREA = (  # parts of a country, or places in a file that has no column of countries
    *("area", "area name", "region", "region name", "state", "province", "district", "county"),
    *("place", "geography", "municipality", "local authority", "council area", "city", "town"),
)
GROUP = (  # parts of a population
    *("residence", "place of residence", "urban rural", "race", "ethnicity", "religion"),
    *("education", "parity", "birth order", "marital status"),
)
YEAR = ("year", "time", "period", "YEAR (DISPLAY)", "year(s)", "TIME_PERIOD", "calendar year")
FIRST_YEAR = ("year start", "start year", "first year")
VARIANT = ("variant", "variant name", "projection variant", "scenario", "projection scenario")

KNOWN = (
    *(*AGE, *SEX, *INDICATOR, *VALUE, *COUNTRY, *COUNTRY_CODES, *YEAR, *FIRST_YEAR, *VARIANT),
    *("male", "female", "males", "females", "men", "women", "qx", "lx", "mx", "nqx", "px"),
    *(f"{measure} {sex}" for measure in ("qx", "lx", "mx", "e0") for sex in Sex.labels()),
    *("tfr", "total fertility rate", "srb", "asfr", "age-specific fertility rate", "asmfr"),
    *("rate", "marital rate", "single", "proportion single"),
    *("in union", "prop in union", "proportion in union", "net", "net rate", "net migration"),
)

STATE_THE_BASE = (
    "if the values are per 1,000 or per cent, say so in the column's name, or with "
    'unit = "per 1,000" or unit = "per cent"'
)

_BOTH_SEXES = frozenset({"both", "bothsexes", "total", "all", "persons", "btsx", "t", "b"})
_SEX_WORDS = {
    Sex.FEMALE: re.compile(r"females?|(?<![a-z])(wom[ae]n|girls|fltper)(?![a-z])", re.IGNORECASE),
    Sex.MALE: re.compile(r"(?<!fe)males?|(?<![a-z])(men|boys|mltper)(?![a-z])", re.IGNORECASE),
}
_SEX_LETTERS = {"m": Sex.MALE, "f": Sex.FEMALE, "w": Sex.FEMALE}
_WORDS_FOR_BASES = (
    (100_000, re.compile(r"(?<![\d.,])100[ ,.]?000(?!\d)")),
    (1000, re.compile(r"(?<![\d.,])1[ ,.]?000(?!\d)|thousand|mille|‰", re.IGNORECASE)),
    (100, re.compile(r"per[ _]?(cent|100(?!\d))|pct|%", re.IGNORECASE)),
)

Subject = Callable[[str], bool]  # whether a text names something that the reader is looking for

RISKS = ("qx", "lx", "mx", "px")  # any one makes a life table; the earlier is preferred

PER_WIFE = re.compile(
    r"(?<!non)(?<!non-)marital|asmfr|(?<![a-z])mfr|masfr|wife|wives|(?<!un)married", re.IGNORECASE
)
ASFR = re.compile(r"(?<![a-z])a\.?s\.?[fb]\.?r", re.IGNORECASE)
_ASFR_IN_WORDS = re.compile(  # for a text that has been through `normalise`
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


def sex_in_title(text: str) -> Sex | None:
    """Return the sex that a text names, if it names just one."""
    named = [sex for sex, words in _SEX_WORDS.items() if words.search(text)]
    return named[0] if len(named) == 1 else None


@lru_cache(maxsize=4096)
def sex_in_name(name: str) -> Sex | None:
    """Return the sex that a column's name or a cell says, also by a letter as in `qx_m` or `F`."""
    words = re.split(r"[\s_.-]+(?!x)", unicodedata.normalize("NFKC", name).lower())  # m_x is mx
    words = [part for word in words for part in re.split(r"(?<=^[mql]x|^e0)(?=[mf]$)", word)]  # mxF
    words = [re.sub(r"^\d{4}(?=[mf]$)|(?<=^[mf])\d{4}$", "", word) for word in words]  # F1950
    letters = [_SEX_LETTERS[word] for word in words if word in _SEX_LETTERS]
    named = sex_in_title(" ".join(words))
    return letters[0] if named is None and len(letters) == 1 else named


def sex_in_file_name(stem: str) -> Sex | None:
    """Return the sex that a file's name says, also as in `mxF`, `popM` and `Tables_M_Hist`."""
    letter = re.search(r"(?:mx|qx|px|e0|pop)([MF])|_([MF])(?:_|$)", stem)
    return first_sex(sex_in_title(stem), letter and _SEX_LETTERS[letter[0].strip("_")[-1].lower()])


def first_sex(*said: Sex | None) -> Sex | None:
    """Return the first of the sexes that is not None."""
    return next((sex for sex in said if sex is not None), None)


def is_only_a_sex(name: str) -> bool:
    return sex_in_name(name) is not None and normalise(without_sex(name)) in ("", *_SEX_LETTERS)


def in_words(name: str) -> str:
    """Part a name into words, so that `DeathProbs_M.csv` becomes `Death Probs M csv`."""
    return re.sub(r"[_.]|(?<=[a-z])(?=[A-Z])", " ", name)


def without_sex(name: str) -> str:
    for words in _SEX_WORDS.values():
        name = words.sub(" ", name)
    return name


def is_both_sexes(name: str) -> bool:
    return not _BOTH_SEXES.isdisjoint(
        [normalise(name), *re.findall(r"[a-z]{3,}", name.lower())]
    ) or (normalise(name) in ("mxb", "e0b"))


def stated_base(column: Column, *texts: str) -> int | None:
    """Return what a column's name or the texts say that values are out of, such as 1000."""
    if any(cell.endswith("%") for cell in column.distinct):
        return 1  # such cells are already read as fractions
    for text in (column.name, column.heading, *texts):
        for base, words in _WORDS_FOR_BASES:
            if words.search(text):
                return base
    return None


def base_in(table: Table, column: Column, values: NDArray[np.float64]) -> int | None:
    """Return what the values are out of, as the user or else the file says.

    A title is taken to be about this column only where many of its values pass 1.
    """
    if table.unit in BASES and not any(cell.endswith("%") for cell in column.distinct):
        return BASES[table.unit]
    titles = [title for title in table.titles if re.search(r"(?i)\bper|%|‰", title)]
    is_scaled = (values > 1).sum() > (values > 0).sum() / 4
    return stated_base(column, *titles) if is_scaled else stated_base(column)


@lru_cache(maxsize=4096)
def life_table_measure(text: str) -> str | None:
    """Return the column of a life table that the text names: qx, lx, mx, px, ax, ex or Lx."""
    if _UNCERTAINTY.search(text):
        return None
    text = without_sex(text)
    if match := _SYMBOL.search(text):
        prefix, letter, suffix = match.groups()
        return "Lx" if letter in "lL" and (prefix or suffix) else f"{letter.lower()}x"
    return _only_match(_PHRASES, lambda words: re.search(words, text, re.IGNORECASE))


@lru_cache(maxsize=4096)
def indicator(name: str) -> str | None:
    """Return "e0", "tfr" or "srb" if that is all that a name says.

    "Wanted fertility rate", for example, is none of them.
    """
    return _only_match(_INDICATORS, lambda words: re.fullmatch(words, _bare(name)))


def indicator_in_title(text: str) -> str | None:
    return _only_match(_INDICATORS_IN_TITLES, lambda words: re.search(words, text, re.IGNORECASE))


def counted(name: str) -> str | None:
    """Return "people", "deaths" or "births" for the name of a column of numbers and not rates."""
    return _only_match(_COUNTS, lambda words: re.fullmatch(words, _bare(name)))


def says_asfr(text: str) -> bool:
    return bool(ASFR.search(text) or _ASFR_IN_WORDS.search(normalise(text)))


def is_rate_of_births(name: str) -> bool:
    """Say whether a name is that of a fertility rate. In a file of fertility, `rate` is enough."""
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
    return bool(_IN_UNION.search(text)) and not _OPPOSITE.search(in_words(text))


def net_migration(text: str) -> bool:
    return bool(_NET.search(in_words(without_sex(text))))


def persons(text: str) -> bool:
    return bool(_PERSONS.search(without_sex(text)))


def total_population(text: str) -> bool:
    return counted(text) == "people" and sex_in_name(text) is None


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
    """Return a name without its sex, punctuation and anything in brackets."""
    return normalise(re.sub(r"\(.*\)", "", without_sex(name)))


def _only_match(patterns: dict[str, str], matches: Callable[[str], object]) -> str | None:
    """Return the name of the pattern that matches, if just one does."""
    found = [name for name, pattern in patterns.items() if matches(pattern)]
    return found[0] if len(found) == 1 else None
