"""What the columns of rate files are called, and what else a name or a title can say."""

import re
import unicodedata
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from famsim_abm.core.codes import Sex
from famsim_abm.files.rate_tables.stated import BASES
from famsim_abm.files.table import Column, Table, normalise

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
_BASES = (
    (100_000, re.compile(r"(?<![\d.,])100[ ,.]?000(?!\d)")),
    (1000, re.compile(r"(?<![\d.,])1[ ,.]?000(?!\d)|thousand|mille|‰", re.IGNORECASE)),
    (100, re.compile(r"per[ _]?(cent|100(?!\d))|pct|%", re.IGNORECASE)),
)


def sex_in_title(text: str) -> Sex | None:
    """The sex that the text names, if it names just one."""
    named = [sex for sex, words in _SEX_WORDS.items() if words.search(text)]
    return named[0] if len(named) == 1 else None


@lru_cache(maxsize=4096)
def sex_in_name(name: str) -> Sex | None:
    """As `sex_in_title`, but a column may also be called `qx_m`, and a cell hold `F`."""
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
    return next((sex for sex in said if sex is not None), None)


def is_only_a_sex(name: str) -> bool:
    return sex_in_name(name) is not None and normalise(without_sex(name)) in ("", *_SEX_LETTERS)


def in_words(name: str) -> str:
    """`DeathProbs_M.csv` as `Death Probs M csv`."""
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
    """1000 if the column's name or one of the texts says `per 1,000`; likewise per cent."""
    if any(cell.endswith("%") for cell in column.distinct):
        return 1  # such cells are already read as fractions
    for text in (column.name, column.heading, *texts):
        for base, words in _BASES:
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
