"""This module knows the column names and codes of DHS, MICS, EU-SILC, the ACS and IPUMS
(International, USA and CPS).

`possible_surveys`, at the end, tells from a file's headers and codes which of them it is from.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from famsim_abm.files.tables import Table, normalise

_Codes = dict[str, str]


@dataclass(frozen=True)
class Survey:
    """A survey is known by its headers, its codes, and a few habits of its files."""

    name: str
    headers: Mapping[str, tuple[str, ...]]  # by role, the best first; `+` joins several columns
    codes: Mapping[str, _Codes]  # by header, or by header and role where one serves two
    samples: tuple[str, ...]  # columns that part the samples of a pooled file
    signs: tuple[str, ...] = ()  # headers that tell it from its sister collections
    divisors: Mapping[str, float] = field(default_factory=dict)  # implied decimals, by header
    phrases: _Codes = field(default_factory=dict)  # its own labels for relationships, as `plain`
    lines_run_on: bool = False  # whether each household's persons are numbered 1, 2, 3, ...
    parents_asked_under: int | None = None  # an age from which a 0 for a parent says nothing
    heads_weight: str | None = None  # a person weight of which the head's is the household's


def _numbered(**by_meaning: str) -> _Codes:
    """Return the meaning of each code, from each meaning's list of codes such as "1 4-6"."""
    return {
        str(code): meaning
        for meaning, spans in by_meaning.items()
        for span in spans.split()
        for code in range(int(span.split("-")[0]), int(span.split("-")[-1]) + 1)
    }


_SEX = _numbered(male="1", female="2", unknown="9")
_DHS_ANSWER = _numbered(no="0", yes="1", unknown="8 9")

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
        "household_size": ("hv009",),
        "usual_resident": ("hv102",),
        "slept_here": ("hv103",),
    },
    codes={
        # Codes from 15 up differ by country, so they need the file's labels or a mapping.
        "hv101": _numbered(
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
        "hv102": _DHS_ANSWER,
        "hv103": _DHS_ANSWER,
        "hv104": _SEX,
        "hv105": _numbered(unknown="98 99"),
        "hv115": _numbered(
            never_married="0", married="1 2", widowed="3", divorced="4 5", unknown="8 9"
        ),
        "hv116": _numbered(never_married="0", married="1", formerly_married="2", unknown="8 9"),
    },
    samples=("hv000",),
    divisors={"hv005": 1e6},
    lines_run_on=True,
)

_MICS_UNKNOWN = _numbered(unknown="97-99")
MICS = Survey(
    "mics",
    headers={
        "household": ("hh1+hh2",),
        "person": ("hl1",),
        "relationship": ("hl3",),
        "sex": ("hl4",),
        "age": ("hl6",),
        "mother": ("mline",),
        "father": ("fline",),
        "weight": ("hhweight",),
    },
    codes={
        # Countries add codes of their own from 15 up.
        "hl3": _numbered(
            head="1",
            spouse="2",
            child="3",
            child_in_law="4",
            grandchild="5",
            parent="6",
            parent_in_law="7",
            sibling="8",
            sibling_in_law="9",
            uncle_or_aunt="10",
            nephew_or_niece="11",
            other_relative="12",
            adopted_child="13",
            unrelated="14 96",
        )
        | _MICS_UNKNOWN,
        "hl4": _SEX,
        "hl5": _MICS_UNKNOWN,
        "hl6": _MICS_UNKNOWN,
    },
    samples=(),
    lines_run_on=True,
    parents_asked_under=18,
)

EU_SILC = Survey(
    "eu-silc",
    headers={
        "household": ("rx030", "db030"),
        "person": ("rb030",),
        "sex": ("rb090",),
        "age": ("rx020", "rx010"),
        "father": ("rb220",),
        "mother": ("rb230",),
        "spouse": ("rb240",),
        "weight": ("db090", "rb050"),
        "household_size": ("hx040",),
    },
    # Age is taken at the end of the income year, so a baby born since then is -1.
    codes={"rb090": _SEX, **{header: {"-1": "0"} for header in ("rx020", "rx010", "age")}},
    samples=("rb020", "db020", "rb010", "db010"),
)

# The Census Bureau's own microdata (PUMS) of the American Community Survey, by its data dictionary.
ACS = Survey(
    "acs-pums",
    headers={
        "household": ("serialno",),
        "person": ("sporder",),
        "relationship": ("relshipp", "relp"),
        "sex": ("sex",),
        "age": ("agep",),
        "marital_status": ("mar",),
        # WGTP, NP and TYPEHUGQ are there only if the housing file was joined on.
        "weight": ("wgtp", "pwgtp"),
        "household_size": ("np",),
        "group_quarters": ("typehugq",),
    },
    codes={
        "relshipp": _numbered(
            head="20",
            spouse="21-24",
            child="25",
            adopted_child="26 35",
            stepchild="27",
            sibling="28",
            parent="29",
            grandchild="30",
            parent_in_law="31",
            child_in_law="32",
            other_relative="33",
            unrelated="34 36-38",
        ),
        "relshipp group_quarters": _numbered(yes="37 38"),
        "relp": _numbered(  # until 2018
            head="0",
            spouse="1 13",
            child="2",
            adopted_child="3 14",
            stepchild="4",
            sibling="5",
            parent="6",
            grandchild="7",
            parent_in_law="8",
            child_in_law="9",
            other_relative="10",
            unrelated="11 12 15-17",
        ),
        "relp group_quarters": _numbered(yes="16 17"),
        "sex": _SEX,
        "mar": _numbered(married="1", widowed="2", divorced="3 4", never_married="5"),
        "typehugq": _numbered(no="1", yes="2 3"),
    },
    samples=(),
    phrases=dict.fromkeys(
        (f"{non}institutionalized group quarters population" for non in ("", "non")), "unrelated"
    ),
    lines_run_on=True,
    heads_weight="pwgtp",
)


_IPUMS_HEADERS = {
    "household": ("serial",),
    "person": ("pernum",),
    "relationship": ("related", "relate"),
    "marital_status": ("marstd", "marst"),
    "spouse": ("sploc",),
    "mother": ("momloc",),
    "father": ("poploc",),
    "weight": (
        *("hhwt", "wthh", "asecwth", "hwtsupp", "hwtfinl"),
        *("perwt", "wtper", "asecwt", "wtsupp", "wtfinl"),
    ),
    "children_ever_born": ("chborn",),
    "household_size": ("numprec", "persons", "famsize"),
    "usual_resident": ("resident",),
    "slept_here": ("resident",),
    "group_quarters": ("gq",),
}
_IPUMS_PHRASES = {
    phrase: meaning
    for meaning, phrases in {
        "unrelated": "ex spouse|godparent|godchild|tutored child|agregado|temporary resident guest"
        "|other specified non relative|relative of partner|concubine or mistress|military|students"
        "|companion and family of companion|allocated partner or friend or visitor"
        "|other probable domestic employee|members of religious orders|allocated other non relative"
        "|other non relatives includes employees|head of group quarters|college dormitories"
        "|relative of head staff or employee group quarters|residents of rooming houses"
        "|other non inmate includes employees and non inmates in|non inmates in institutions"
        "|other non inmates includes employees",
        "spouse": "same sex unmaried partner",  # so spelt in older extracts
        "adopted_child": "tutored or foster child",
        "other_relative": "other specified relative|other relative with same family name"
        "|other relative with different family name|other relative not specified secondary family",
        "unknown": "armed forces relationship unknown|age under relationship unknown",
    }.items()
    for phrase in phrases.split("|")
}
_ipums = partial(
    Survey,
    headers=_IPUMS_HEADERS,
    samples=("sample", "country", "year", "month", "datanum", "asecflag"),
    phrases=_IPUMS_PHRASES,
    lines_run_on=True,
)

IPUMS_INTERNATIONAL = _ipums(
    "ipums-international",
    codes={
        "gq": _numbered(no="10", yes="0 20-22 29", unknown="99"),
        "related group_quarters": _numbered(yes="5600-5620"),
        "resident usual_resident": _numbered(yes="1 2", no="3", unknown="4 9"),
        "resident slept_here": _numbered(yes="1 3 4", no="2", unknown="9"),
        "sex": _SEX,
        "relate": _numbered(
            head="1", spouse="2", child="3", other_relative="4", unrelated="5", unknown="6 9"
        ),
        "related": _numbered(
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
        "marst": _numbered(
            never_married="1", married="2", divorced="3", widowed="4", unknown="0 9"
        ),
        "marstd": _numbered(
            never_married="100-111",
            married="200-220",
            divorced="300-350",
            spouse_absent="360",
            widowed="400 411-413",
            formerly_married="410 420",
            unknown="0 999",
        ),
        "chborn": {str(count): str(count) for count in range(31)} | _numbered(unknown="98 99"),
    },
    signs=("country", "cntry", "marstd", "wthh", "wtper", "hhwt", "perwt"),
)

_US_STATUS = _numbered(
    married="1",
    spouse_absent="2",
    divorced="3 4",
    widowed="5",
    never_married="6",
    formerly_married="7",
    unknown="9",
)
_US_DETAILED_RELATION = _numbered(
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

IPUMS_USA = _ipums(
    "ipums-usa",
    codes={
        "gq": _numbered(no="1 2 5", yes="0 3 4 6"),
        "relate group_quarters": _numbered(yes="13"),
        "related group_quarters": _numbered(yes="1270-1301"),
        "sex": _SEX,
        "relate": _numbered(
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
        "chborn": {str(count + 1): str(count) for count in range(88)}
        | _numbered(unknown="0 98 99"),
    },
    signs=("statefip", "cbserial", "datanum", "hhwt", "perwt"),
)

IPUMS_CPS = _ipums(
    "ipums-cps",
    codes={
        "gq": _numbered(no="1", yes="0 2"),
        "sex": _SEX,
        "relate": _US_DETAILED_RELATION,
        "marst": _US_STATUS,
    },
    signs=(
        *("statefip", "cpsid", "cpsidp", "asecflag"),
        *("asecwth", "asecwt", "hwtfinl", "wtfinl", "hwtsupp", "wtsupp"),
    ),
)

IPUMS = (IPUMS_INTERNATIONAL, IPUMS_USA, IPUMS_CPS)


SURVEYS = {survey.name: survey for survey in (DHS, MICS, EU_SILC, ACS, *IPUMS)}
_ONLY_IPUMS = {"pernum", "sploc", "momloc", "gq", "numprec", *IPUMS[0].headers["weight"]}
_LAST_COMMON_MICS_CODE = 8


def possible_surveys(table: Table, stated: str | None) -> tuple[Survey, ...]:
    """Return the surveys that a file could be from.

    The IPUMS collections give the same headers different codes. Where more than one remains,
    only the codes on which they agree can be read.
    """
    names = set(map(normalise, table.names))
    if names & {"hv10501", "hv10101", "hvidx01", "hv1051", "hv1011"}:
        raise table.header_error(
            "this DHS file has a row for each household; use the household member recode (PR), "
            "which has a row for each person"
        )
    if stated:
        return (_mics_round(names) if stated == MICS.name else SURVEYS[stated],)
    if names & {"hvidx", "hv001", "hv005", "hv101", "hv104", "hv105"}:
        return (DHS,)
    if {"hh1", "hh2"} <= names and names & {"hl1", "hl3"}:
        return (_mics_round(names),)
    if {"hh1", "hh2"} <= names and names & {"hhweight", "wmweight", "chweight", "mnweight"}:
        raise table.header_error(
            "this MICS file does not list all members of each household; use hl.sav, which does"
        )
    if names & {"db030", "rb030", "rx030"}:
        return (EU_SILC,)
    if "serialno" in names and names & {"sporder", "agep", "pwgtp", "relshipp", "relp"}:
        return (ACS,)
    if {"serialno", "wgtp", "np"} <= names and names.isdisjoint({"age", "sex"}):
        raise table.header_error(
            "this ACS file has a row for each housing unit; use the person file, such as "
            "psam_p06.csv, which has a row for each person"
        )
    if "serial" not in names or not names & _ONLY_IPUMS:
        return ()
    signs = [len(names & set(survey.signs)) for survey in IPUMS]
    signed = tuple(s for s, count in zip(IPUMS, signs, strict=True) if count == max(signs))
    return tuple(survey for survey in signed if _could_be(survey, table)) or signed


def _mics_round(names: set[str]) -> Survey:
    """Return the headers and codes of the round of MICS that has these columns."""
    if "hl5" in names and names.isdisjoint({"hl5m", "hl5y"}):
        # In round 3, HL5 is the age, and the further relationships need the file's labels.
        shared = {c: m for c, m in MICS.codes["hl3"].items() if int(c) <= _LAST_COMMON_MICS_CODE}
        return replace(
            MICS, headers={**MICS.headers, "age": ("hl5",)}, codes={**MICS.codes, "hl3": shared}
        )
    if "hl18" in names:  # round 6; earlier, HL14 was the father's line
        parents = {"mother": ("mline", "hl14"), "father": ("fline", "hl18")}
        return replace(MICS, headers={**MICS.headers, **parents})
    return MICS


def _could_be(survey: Survey, table: Table) -> bool:
    """Say whether all a file's codes exist in an IPUMS collection, and leave young children
    single."""
    for header in ("relate", "related", "marst", "gq"):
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
