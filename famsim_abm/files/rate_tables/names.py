"""What the columns of rate files are called, and what else a name or a title can say."""

import re
import unicodedata

from famsim_abm.codes import Sex
from famsim_abm.files.table import Column, normalise

AGE = (
    *("age", "age group", "agegrp", "age (x)", "x", "ages", "age (years)", "age interval"),
    *("age class", "age band", "age range", "exact age", "age start", "age from", "start age"),
    *("AgeGrpStart", "AGEGROUP (DISPLAY)", "Dim2"),
)
SEX = ("sex", "gender", "SEX (DISPLAY)", "Dim1")
INDICATOR = ("indicator", "GHO (DISPLAY)", "measure")
VALUE = ("FactValueNumeric", "Numeric", "value")
COUNTRY = (
    *("country", "country name", "location", "COUNTRY (DISPLAY)", "country or area"),
    *("Region, subregion, country or area", "Country, territory or area"),
)
COUNTRY_CODES = (
    *("LocID", "location code", "country code", "ISO3_code", "ISO3 Alpha-code", "ISO3"),
    *("ISO2_code", "ISO2 Alpha-code", "SpatialDimValueCode"),
)
YEAR = ("year", "time", "period", "YEAR (DISPLAY)", "year(s)")
FIRST_YEAR = ("year start", "start year", "first year")
VARIANT = ("variant",)

E0 = {
    sex: (
        *(f"e0 {sex.label}", f"{sex.label} e0", f"e0{sex.label[0]}", f"LEx{sex.label}"),
        f"{sex.label} life expectancy at birth (years)",
    )
    for sex in Sex
}
TFR = ("tfr", "total fertility rate", "total fertility rate (live births per woman)")
SRB = (
    *("srb", "sex ratio at birth", "boys per 100 girls"),
    "sex ratio at birth (males per 100 female births)",
)

KNOWN = (
    *(*AGE, *SEX, *INDICATOR, *VALUE, *COUNTRY, *COUNTRY_CODES, *YEAR, *FIRST_YEAR, *VARIANT),
    *(*E0[Sex.MALE], *E0[Sex.FEMALE], *TFR, *SRB, "male", "female", "qx", "lx", "mx", "nqx"),
    *(f"{measure} {sex}" for measure in ("qx", "lx", "mx") for sex in Sex.labels()),
    *("asfr", "asmfr", "rate", "marital rate", "single", "proportion single"),
)

STATE_THE_BASE = "if the values are per 1,000 or per cent, say so in the column's name"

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


def sex_in_name(name: str) -> Sex | None:
    """As `sex_in_title`, but a column may also be called `qx_m`, and a cell hold `F`."""
    words = re.split(r"[\s_.-]+(?!x)", unicodedata.normalize("NFKC", name).lower())  # m_x is mx
    letters = [_SEX_LETTERS[word] for word in words if word in _SEX_LETTERS]
    named = sex_in_title(" ".join(words))
    return letters[0] if named is None and len(letters) == 1 else named


def without_sex(name: str) -> str:
    for words in _SEX_WORDS.values():
        name = words.sub(" ", name)
    return name


def is_both_sexes(name: str) -> bool:
    return not _BOTH_SEXES.isdisjoint([normalise(name), *re.findall(r"[a-z]{3,}", name.lower())])


def stated_base(column: Column, *texts: str) -> int | None:
    """1000 if the column's name or one of the texts says `per 1,000`; likewise per cent."""
    if any(cell.endswith("%") for cell in column.distinct):
        return 1  # such cells are already read as fractions
    for text in (column.name, *texts):
        for base, words in _BASES:
            if words.search(text):
                return base
    return None
