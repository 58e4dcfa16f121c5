"""The column names and numeric codes of IPUMS International, USA and CPS."""

from functools import partial

from famsim_abm.rosters.surveys import SEX, Survey, numbered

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
        "gq": numbered(no="10", yes="0 20-22 29", unknown="99"),
        "related group_quarters": numbered(yes="5600-5620"),
        "resident usual_resident": numbered(yes="1 2", no="3", unknown="4 9"),
        "resident slept_here": numbered(yes="1 3 4", no="2", unknown="9"),
        "sex": SEX,
        "relate": numbered(
            head="1", spouse="2", child="3", other_relative="4", unrelated="5", unknown="6 9"
        ),
        "related": numbered(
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
        "marst": numbered(never_married="1", married="2", divorced="3", widowed="4", unknown="0 9"),
        "marstd": numbered(
            never_married="100-111",
            married="200-220",
            divorced="300-350",
            spouse_absent="360",
            widowed="400 411-413",
            formerly_married="410 420",
            unknown="0 999",
        ),
        "chborn": {str(count): str(count) for count in range(31)} | numbered(unknown="98 99"),
    },
    signs=("country", "cntry", "marstd", "wthh", "wtper", "hhwt", "perwt"),
)

_US_STATUS = numbered(
    married="1",
    spouse_absent="2",
    divorced="3 4",
    widowed="5",
    never_married="6",
    formerly_married="7",
    unknown="9",
)
_US_DETAILED_RELATION = numbered(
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
        "gq": numbered(no="1 2 5", yes="0 3 4 6"),
        "relate group_quarters": numbered(yes="13"),
        "related group_quarters": numbered(yes="1270-1301"),
        "sex": SEX,
        "relate": numbered(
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
        "chborn": {str(count + 1): str(count) for count in range(88)} | numbered(unknown="0 98 99"),
    },
    signs=("statefip", "cbserial", "datanum", "hhwt", "perwt"),
)

IPUMS_CPS = _ipums(
    "ipums-cps",
    codes={
        "gq": numbered(no="1", yes="0 2"),
        "sex": SEX,
        "relate": _US_DETAILED_RELATION,
        "marst": _US_STATUS,
    },
    signs=(
        *("statefip", "cpsid", "cpsidp", "asecflag"),
        *("asecwth", "asecwt", "hwtfinl", "wtfinl", "hwtsupp", "wtsupp"),
    ),
)

IPUMS = (IPUMS_INTERNATIONAL, IPUMS_USA, IPUMS_CPS)
