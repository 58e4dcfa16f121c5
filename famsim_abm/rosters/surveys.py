"""The column names and numeric codes of the DHS household member recode and of IPUMS."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from famsim_abm.files.table import Table, normalise

Codes = dict[str, str]


@dataclass(frozen=True)
class Survey:
    name: str
    headers: Mapping[str, tuple[str, ...]]  # by role, the best first; `+` joins several columns
    codes: Mapping[str, Codes]  # by header
    samples: tuple[str, ...]  # columns that part the samples of a pooled file
    signs: tuple[str, ...] = ()  # headers that tell it from its sister collections
    divisors: Mapping[str, float] = field(default_factory=dict)  # implied decimals, by header


def _codes(**by_meaning: str) -> Codes:
    """Each meaning lists its codes, as in "1 4-6"."""
    return {
        str(code): meaning
        for meaning, spans in by_meaning.items()
        for span in spans.split()
        for code in range(int(span.split("-")[0]), int(span.split("-")[-1]) + 1)
    }


_SEX = _codes(male="1", female="2", unknown="9")

DHS = Survey(
    "dhs",
    headers={
        "household": ("hhid", "hv001+hv002"),
        "person": ("hvidx",),
        "relationship": ("hv101",),
        "sex": ("hv104",),
        "age": ("hv105",),
        "mother": ("hv112",),
        "father": ("hv114",),
        "marital_status": ("hv115", "hv116"),
        "weight": ("hv005",),
    },
    codes={
        # Codes from 15 up differ by country, so they need the file's labels or a mapping.
        "hv101": _codes(
            head="1",
            spouse="2",
            child="3",
            child_in_law="4",
            grandchild="5",
            parent="6",
            parent_in_law="7",
            sibling="8",
            co_wife="9",
            other_relative="10",
            adopted_child="11",
            unrelated="12",
            nephew_or_niece="13 14",
            unknown="98 99",
        ),
        "hv104": _SEX,
        "hv105": _codes(unknown="98 99"),
        "hv115": _codes(
            never_married="0", married="1 2", widowed="3", divorced="4 5", unknown="8 9"
        ),
        "hv116": _codes(never_married="0", married="1", formerly_married="2", unknown="8 9"),
    },
    samples=("hv000",),
    divisors={"hv005": 1e6},
)

_IPUMS_HEADERS = {
    "household": ("serial",),
    "person": ("pernum",),
    "relationship": ("related", "relate"),
    "marital_status": ("marstd", "marst"),
    "spouse": ("sploc",),
    "mother": ("momloc",),
    "father": ("poploc",),
    "weight": ("hhwt", "asecwth", "hwtfinl", "perwt", "asecwt", "wtfinl"),
    "children_ever_born": ("chborn",),
}
_IPUMS_SAMPLES = ("sample", "country", "year", "month", "datanum")

IPUMS_INTERNATIONAL = Survey(
    "ipums-international",
    _IPUMS_HEADERS,
    codes={
        "sex": _SEX,
        "relate": _codes(
            head="1", spouse="2", child="3", other_relative="4", unrelated="5", unknown="6 9"
        ),
        "related": _codes(
            head="1000",
            spouse="2000-2300",
            child="3000 3100 3400 3500",
            adopted_child="3200 5330 5340",
            stepchild="3300 3600",
            grandchild="4100 4110",
            parent="4200-4211 4600",
            parent_in_law="4220",
            child_in_law="4300-4310",
            sibling="4400-4420",
            sibling_in_law="4430-4432",
            grandparent="4500",
            uncle_or_aunt="4700",
            nephew_or_niece="4810",
            other_relative="4000 4120 4130 4510 4800 4820-4930",
            unrelated="5000-5320 5350-5900",
            unknown="6000 9999",
        ),
        "marst": _codes(never_married="1", married="2", divorced="3", widowed="4", unknown="0 9"),
        "marstd": _codes(
            never_married="100-111",
            married="200-220",
            divorced="300-350",
            spouse_absent="360",
            widowed="400 411-413",
            formerly_married="410 420",
            unknown="0 999",
        ),
        "chborn": {str(count): str(count) for count in range(31)} | _codes(unknown="98 99"),
    },
    samples=_IPUMS_SAMPLES,
    signs=("country", "cntry", "marstd"),
)

_US_STATUS = _codes(
    married="1",
    spouse_absent="2",
    divorced="3 4",
    widowed="5",
    never_married="6",
    formerly_married="7",
    unknown="9",
)
_US_DETAILED_RELATION = _codes(
    head="101",
    spouse="201-203 1112 1114 1116 1117",
    child="301",
    adopted_child="302 304 1206 1242",
    stepchild="303",
    child_in_law="401 402",
    parent="501 502",
    parent_in_law="601 602",
    sibling="701 702",
    sibling_in_law="801 802",
    grandchild="901-903",
    grandparent="1011 1012",
    uncle_or_aunt="1021",
    nephew_or_niece="1031 1033",
    other_relative="904 1000 1001 1013 1022 1032 1034-1061",
    unrelated="1100-1111 1113 1115 1120-1205 1210-1241 1250-1301",
    unknown="9100 9200 9900 9996-9999",
)

IPUMS_USA = Survey(
    "ipums-usa",
    _IPUMS_HEADERS,
    codes={
        "sex": _SEX,
        "relate": _codes(
            head="1",
            spouse="2",
            child="3",
            child_in_law="4",
            parent="5",
            parent_in_law="6",
            sibling="7",
            sibling_in_law="8",
            grandchild="9",
            other_relative="10",
            unrelated="11-13",
        ),
        "related": _US_DETAILED_RELATION,
        "marst": _US_STATUS,
        # Here the code is one more than the count.
        "chborn": {str(count + 1): str(count) for count in range(88)} | _codes(unknown="0 98 99"),
    },
    samples=_IPUMS_SAMPLES,
    signs=("statefip", "cbserial", "datanum"),
)

IPUMS_CPS = Survey(
    "ipums-cps",
    _IPUMS_HEADERS,
    codes={"sex": _SEX, "relate": _US_DETAILED_RELATION, "marst": _US_STATUS},
    samples=_IPUMS_SAMPLES,
    signs=("statefip", "cpsid", "cpsidp", "asecwth", "asecwt", "hwtfinl", "wtfinl"),
)

_IPUMS = (IPUMS_INTERNATIONAL, IPUMS_USA, IPUMS_CPS)
SURVEYS = {survey.name: survey for survey in (DHS, *_IPUMS)}


def possible_surveys(table: Table) -> tuple[Survey, ...]:
    """The surveys that the file could be from.

    The IPUMS collections give the same headers different codes. Where more than one remains,
    only the codes on which they agree can be read.
    """
    names = set(map(normalise, table.names))
    if names & {"hvidx", "hv001", "hv005", "hv101", "hv104", "hv105"}:
        return (DHS,)
    if "serial" not in names or not names & {"pernum", "hhwt", "perwt", "sploc", "momloc"}:
        return ()
    signed = tuple(survey for survey in _IPUMS if names & set(survey.signs)) or _IPUMS
    return tuple(survey for survey in signed if _could_be(survey, table)) or signed


def _could_be(survey: Survey, table: Table) -> bool:
    """Whether all the file's codes exist in this collection, and leave young children single."""
    for header in ("relate", "related", "marst"):
        column = table.find(header)
        found = {str(int(text)) for text in column.distinct if _is_code(text)} if column else set()
        if not found <= set(survey.codes.get(header, ())):
            return False
    sample = table.find("sample")
    if sample and _is_code(sample[0]):
        # Year and number, which IPUMS International precedes with the country.
        return (len(sample[0]) > 6) == (survey is IPUMS_INTERNATIONAL)
    status, age = table.find("marst"), table.find("age")
    if status is None or age is None:
        return True
    is_married = np.array(
        [survey.codes["marst"].get(text) == "married" for text in status.distinct]
    )
    children = is_married[status.index][age.numbers(allow_text=True) < 10]
    return bool(children.sum() <= len(children) / 2)


def _is_code(text: str) -> bool:
    return text.isdecimal() and len(text) < 12
