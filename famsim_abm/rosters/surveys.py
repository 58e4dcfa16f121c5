"""What is known of a survey, and the column names and codes of DHS, MICS, EU-SILC and ACS."""

from collections.abc import Mapping
from dataclasses import dataclass, field

Codes = dict[str, str]


@dataclass(frozen=True)
class Survey:
    name: str
    headers: Mapping[str, tuple[str, ...]]  # by role, the best first; `+` joins several columns
    codes: Mapping[str, Codes]  # by header, or by header and role where one serves two
    samples: tuple[str, ...]  # columns that part the samples of a pooled file
    signs: tuple[str, ...] = ()  # headers that tell it from its sister collections
    divisors: Mapping[str, float] = field(default_factory=dict)  # implied decimals, by header
    phrases: Codes = field(default_factory=dict)  # its own labels for relationships, as `plain`
    lines_run_on: bool = False  # whether each household's persons are numbered 1, 2, 3, ...
    parents_asked_under: int | None = None  # an age from which a 0 for a parent says nothing
    heads_weight: str | None = None  # a person weight of which the head's is the household's


def numbered(**by_meaning: str) -> Codes:
    """Each meaning lists its codes, as in "1 4-6"."""
    return {
        str(code): meaning
        for meaning, spans in by_meaning.items()
        for span in spans.split()
        for code in range(int(span.split("-")[0]), int(span.split("-")[-1]) + 1)
    }


SEX = numbered(male="1", female="2", unknown="9")
_DHS_ANSWER = numbered(no="0", yes="1", unknown="8 9")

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
        "hv101": numbered(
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
        "hv104": SEX,
        "hv105": numbered(unknown="98 99"),
        "hv115": numbered(
            never_married="0", married="1 2", widowed="3", divorced="4 5", unknown="8 9"
        ),
        "hv116": numbered(never_married="0", married="1", formerly_married="2", unknown="8 9"),
    },
    samples=("hv000",),
    divisors={"hv005": 1e6},
    lines_run_on=True,
)

_MICS_UNKNOWN = numbered(unknown="97-99")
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
        "hl3": numbered(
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
        "hl4": SEX,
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
    codes={"rb090": SEX, **{header: {"-1": "0"} for header in ("rx020", "rx010", "age")}},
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
        "relshipp": numbered(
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
        "relshipp group_quarters": numbered(yes="37 38"),
        "relp": numbered(  # until 2018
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
        "relp group_quarters": numbered(yes="16 17"),
        "sex": SEX,
        "mar": numbered(married="1", widowed="2", divorced="3 4", never_married="5"),
        "typehugq": numbered(no="1", yes="2 3"),
    },
    samples=(),
    phrases=dict.fromkeys(
        (f"{non}institutionalized group quarters population" for non in ("", "non")), "unrelated"
    ),
    lines_run_on=True,
    heads_weight="pwgtp",
)
