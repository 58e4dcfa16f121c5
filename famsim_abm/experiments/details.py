"""Measures that are no column of `yearly.csv`, such as `size.6+` or `kin.cousins.30-39`."""

import re
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from famsim_abm.core.codes import MaritalStatus, Sex
from famsim_abm.core.errors import InputError, suggest
from famsim_abm.measures import composition, kin, widows
from famsim_abm.measures.households import classes
from famsim_abm.measures.households import tables as un_tables
from famsim_abm.measures.kinship import columns, tables
from famsim_abm.measures.relationships import RELATIONSHIPS

NO_LIMIT = 10**6
RATES = ("tfr", "tmfr", "e0_male", "e0_female")
STRUCTURE = (
    *("pct_one_generation", "pct_two_generations", "pct_three_generations"),
    *("pct_four_or_more_generations", "pct_joint", "pct_extended", "pct_female_head"),
    *("child_dependency_ratio", "old_age_dependency_ratio", "total_dependency_ratio"),
)
_SPAN = re.compile(r"(\d{1,4})(?:-(\d{1,4})|(\+))?")


@dataclass(frozen=True)
class Family:
    source: str  # the field of `Outcome`; a run has its population only in its last year
    categories: tuple[str, ...] = ()
    age_step: int = 0  # of the age groups that it is counted in; 0 if it is not by age and sex
    last_age: int = NO_LIMIT  # at which the last of those begins


_OF_BOTH = {
    "size": Family("tallies"),
    "age": Family("tallies", (), 1),
    "marital_status": Family("tallies", tuple(MaritalStatus.labels()), 1),
    **{name: Family("population", types) for name, types in composition.TYPE_SCHEMES.items()},
    "relationship": Family("population", RELATIONSHIPS),
}
_OF_OPEN = _OF_BOTH | {
    "kin": Family("population", kin.KIN, 10, 10 * (len(composition.AGE_GROUPS) - 1)),
    "widows": Family("population", widows.MEASURES),
}
_OF_CLOSED = _OF_BOTH | {
    name: Family("kin", categories, tables.AGE_STEP, tables.LAST_AGE)
    for name, categories in (
        ("kin", columns.KINDS),
        ("living", columns.ARRANGEMENTS),
        ("situation", columns.SITUATIONS),
    )
}
_NOBODY = np.zeros((len(Sex), len(un_tables.AGE_GROUPS), len(classes.COLUMNS)))
_OF_CLOSED["un"] = Family("households", tuple(un_tables.measures(_NOBODY)))


@dataclass(frozen=True)
class Detail:
    family: str  # or "rate" or "structure", whose categories are named alone
    source: str
    category: str = ""
    sex: str = "both"
    low: int = 0  # sizes or ages, both included
    high: int = NO_LIMIT

    @property
    def name(self) -> str:
        if self.family in ("rate", "structure"):
            return self.category
        parts = self.family, word(self.category), "" if self.sex == "both" else self.sex, self.span
        return ".".join(filter(None, parts))

    @property
    def span(self) -> str:
        if self.high == NO_LIMIT:
            return f"{self.low}+" * bool(self.low)
        return f"{self.low}-{self.high}" if self.high > self.low else str(self.low)


def is_detail(measure: str) -> bool:
    return "." in measure or measure in (*RATES, *STRUCTURE, *_OF_OPEN, *_OF_CLOSED)


def word(category: str) -> str:
    """As it is written in a measure's name."""
    return re.sub(r"\W+", "_", category)


@cache
def detail_of(measure: str, is_closed: bool) -> Detail:
    """From `FAMILY[.CATEGORY][.SEX][.SPAN]`, or the name of a rate or of a row of structure.csv."""
    if measure in RATES:
        return Detail("rate", "tallies", measure)
    if measure in STRUCTURE:
        return Detail("structure", "population", measure)
    name, *rest = measure.split(".")
    families = _OF_CLOSED if is_closed else _OF_OPEN
    if name not in families:
        if name in _OF_OPEN | _OF_CLOSED:
            raise InputError(f"only the {'open' if is_closed else 'closed'} model counts {name}")
        raise InputError(f"there are no measures of {name!r}. {suggest(name, families)}")
    family = families[name]
    detail = Detail(name, family.source)
    if words := {word(category): category for category in family.categories}:
        if (given := word(rest.pop(0)) if rest else "") not in words:
            raise InputError(f"after {name}. comes one of: {', '.join(words)}")
        detail = replace(detail, category=words[given])
    if family.age_step and rest and rest[0] in Sex.labels():
        detail = replace(detail, sex=rest.pop(0))
    if (family.age_step or name == "size") and rest and (span := _SPAN.fullmatch(rest[0])):
        rest.pop(0)
        high = NO_LIMIT if span[3] else int(span[2] or span[1])
        detail = replace(detail, low=int(span[1]), high=high)
    _check(detail, family, rest)
    return detail


def _check(detail: Detail, family: Family, unread: list[str]) -> None:
    if detail.family == "size" and (unread or not 0 < detail.low <= detail.high):
        raise InputError("name a size or a span of sizes, as in size.1, size.2-3 or size.6+")
    if unread and not family.age_step:
        raise InputError(f"nothing can follow {detail.name}, which is not counted by sex or age")
    if unread or detail.low > detail.high or detail.name == "age":
        stem = Detail(detail.family, "", detail.category).name
        raise InputError(f"name a sex, ages or both, as in {stem}.20-29 or {stem}.female.60+")
    edges = [detail.low] + [detail.high + 1] * (detail.high < NO_LIMIT)
    if family.age_step and any(age % family.age_step or age > family.last_age for age in edges):
        raise InputError(
            f"this is counted in age groups of {family.age_step} years, up to {family.last_age}+. "
            "Name whole groups, such as 30-39 or 60+"
        )
