"""What experiments can ask of a run, and `GROUP:MEASURE@YEAR` as the way to name it."""

import math
import re
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from famsim_abm.core.codes import MaritalStatus, Sex
from famsim_abm.core.errors import InputError, suggest
from famsim_abm.measures import composition
from famsim_abm.measures.households import un_classes
from famsim_abm.measures.households import un_classes as un_tables
from famsim_abm.measures.households.relationships import RELATIONSHIPS
from famsim_abm.measures.kinship import counts, open_model, search
from famsim_abm.measures.outcome import Outcome
from famsim_abm.measures.tallies import Tallies
from famsim_abm.measures.yearly import ratio, yearly_table
from famsim_abm.rates.schedule import Floats
from famsim_abm.scenario import Plan

# Measures that are no column of `yearly.csv`, such as `size.6+` or `kin.cousins.30-39`.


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
    "kin": Family("population", open_model.KIN, 10, 10 * (len(composition.AGE_GROUPS) - 1)),
    "widows": Family("population", open_model.WIDOWS),
}
_OF_CLOSED = _OF_BOTH | {
    name: Family("kin", categories, counts.AGE_STEP, counts.LAST_AGE)
    for name, categories in (
        ("kin", search.KINDS),
        ("living", search.ARRANGEMENTS),
        ("situation", search.SITUATIONS),
    )
}
_NOBODY = np.zeros((len(Sex), len(un_tables.AGE_GROUPS), len(un_classes.COLUMNS)))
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


# The yearly measures of a run as one array, and `GROUP:MEASURE@YEAR` as a way to name one.


ALL = "all"
_MOST_VALUES = 20_000_000  # 160 MB, and several times that while tables are made
_ONLY_WHEN_OPEN = ("brides_in", "brides_out", "orphans_out")
QUANTITY = re.compile(
    r"(?:(?P<group>.+):)?\s*(?P<measure>\w[\w.+-]*)\s*"
    r"(?:@\s*(?P<first>\d{1,4})\s*(?:-\s*(?P<last>\d{1,4}))?)?"
)


def whole_tallies(plan: Plan, outcome: Outcome, first: int, last: int) -> Tallies:
    """The tallies of these years, with zeros for those after the population died out."""
    tallies = outcome.tallies
    if tallies.last_year < last:
        tallies += Tallies.zeros(last, 1, plan.group_count, 1)
    return tallies.between(first, last)


def is_of_a_year(measure: str) -> bool:
    """Whether it counts a year's events, and not who is there on 1 January."""
    if is_detail(measure):
        return measure in RATES
    return not measure.startswith("pct_") and measure not in ("persons", "households", "mean_size")


def measure_names(plan: Plan) -> tuple[str, ...]:
    columns = _columns(*_table_options(plan))
    return tuple(name for name in columns if not (plan.circles and name in _ONLY_WHEN_OPEN))


def _table_options(plan: Plan) -> tuple[int, int, bool, bool]:
    return plan.small, plan.large, bool(plan.own_rules), plan.circles is not None


@cache
def _columns(*options: Any) -> tuple[str, ...]:
    return tuple(yearly_table(Tallies.zeros(1, 1, 1, 1), *options).columns[1:])


def first_shown_year(plan: Plan) -> int:
    return plan.burn_in_end if plan.burn_in_end < plan.last_year else plan.first_year


@dataclass(frozen=True)
class Layout:
    """The axes of one run's array of measures: group, year and measure."""

    groups: tuple[str, ...]
    years: range
    measures: tuple[str, ...]

    @classmethod
    def of(cls, plan: Plan) -> "Layout":
        """Everything after the burn-in."""
        years = range(first_shown_year(plan), plan.last_year + 1)
        return cls((ALL, *plan.groups), years, measure_names(plan))

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.groups), len(self.years), len(self.measures)

    def final_persons(self, values: Floats) -> Floats:
        return values[:, 0, -1, self.measures.index("persons")]

    def read(self, plan: Plan, outcome: Outcome) -> Floats:
        last = min(self.years[-1] + 1, plan.last_year)  # a table's last row has no events
        tallies = whole_tallies(plan, outcome, self.years[0], last)
        parts = (
            tallies if group == ALL else tallies.of_group(plan.groups.index(group))
            for group in self.groups
        )
        options = _table_options(plan)
        tables = (yearly_table(part, *options) for part in parts)
        values = np.array([table.to_numpy(float, na_value=np.nan)[:, 1:] for table in tables])
        return values[:, : len(self.years), list(map(_columns(*options).index, self.measures))]

    def tidy(self, columns: dict[str, Any], count: str = "replicates") -> pd.DataFrame:
        """A row for each group, year and measure. The last 1 January has no events."""
        axes = {"group": self.groups, "year": self.years, "measure": self.measures}
        table = _product(axes).assign(**columns)
        is_eventless = (table["year"] == self.years[-1]) & (table[count] == 0)
        return table[~(is_eventless & table["measure"].map(is_of_a_year))].reset_index(drop=True)

    def wide(self, values: Floats, seeds: list[int]) -> pd.DataFrame:
        """A row for each replicate, group and year, with the columns of `yearly.csv`."""
        replicates = range(1, len(seeds) + 1)
        table = _product({"replicate": replicates, "group": self.groups, "year": self.years})
        table.insert(1, "seed", np.repeat(seeds, len(table) // len(seeds)))
        table[list(self.measures)] = values.reshape(len(table), -1)
        return table


@dataclass(frozen=True)
class Quantity:
    """One measure in one year, or its mean over those years `first` to `last` that have it."""

    group: str
    measure: str
    first: int
    last: int

    @classmethod
    def parse(cls, text: str, plan: Plan, earliest: int | None = None) -> "Quantity":
        """From `[GROUP:]MEASURE[@YEAR[-YEAR]]`. Without a year, it is the last that has one."""
        parts = QUANTITY.fullmatch(text.strip())
        if not parts:
            raise InputError(
                f"{text!r} is not of the form MEASURE@YEAR, such as mean_size@1981, "
                "cbr@1971-1980 or, for a group, landless:mean_size@1981"
            )
        group, measure = (parts["group"] or ALL).strip(), parts["measure"]
        if group not in (ALL, *plan.groups):
            hint = suggest(group, plan.groups) if plan.groups else "The scenario has no groups."
            raise InputError(f"there is no group {group!r}. {hint}", place=text)
        try:
            detail = detail_of(measure, plan.circles is not None) if is_detail(measure) else None
        except InputError as error:
            raise InputError(error.cause, place=text) from None
        if not detail and measure not in (names := measure_names(plan)):
            hint = suggest(measure, (*names, *RATES, *STRUCTURE))
            raise InputError(f"there is no such measure. {hint}", place=text)
        measure = detail.name if detail else measure
        is_of_one_day = detail is not None and detail.source != "tallies"
        earliest = (earliest or plan.first_year) + is_of_one_day
        years = range(earliest, plan.last_year + 1 - is_of_a_year(measure))
        first = int(parts["first"] or years[-1])
        ending = parts["last"] or ""
        last = int(str(first)[: max(len(str(first)) - len(ending), 0)] + ending)  # as in 1971-80
        if not years[0] <= first <= last <= years[-1]:
            raise InputError(
                f"the run gives {measure} for {years[0]} to {years[-1]}; name one of these "
                "years, or a span with the earlier year first",
                place=text,
            )
        if is_of_one_day and first < last:
            raise InputError(f"{measure} is counted on one 1 January; name one year", place=text)
        return cls(group, measure, first, last)

    def detail(self, plan: Plan) -> Detail | None:
        """None for a column of the yearly table."""
        return (
            detail_of(self.measure, plan.circles is not None) if is_detail(self.measure) else None
        )

    def source(self, plan: Plan) -> str:
        return detail.source if (detail := self.detail(plan)) else "tallies"

    @property
    def name(self) -> str:
        """Without the group."""
        return f"{self.measure}@{self.first}" + (f"-{self.last}" if self.last > self.first else "")

    def __str__(self) -> str:
        return self.name if self.group == ALL else f"{self.group}:{self.name}"

    def pick(self, layout: Layout, values: Floats) -> Floats:
        """From arrays of that layout, which may have further axes in front."""
        years = slice(layout.years.index(self.first), layout.years.index(self.last) + 1)
        group, measure = layout.groups.index(self.group), layout.measures.index(self.measure)
        by_year = values[..., group, years, measure]
        picked: Floats = ratio(np.nansum(by_year, axis=-1), np.isfinite(by_year).sum(axis=-1))
        return picked


def check_size(layouts: list[Layout], replicates: int) -> None:
    values = replicates * sum(math.prod(layout.shape) for layout in layouts)
    if values > _MOST_VALUES:
        raise InputError(
            f"these runs would give {values:,} yearly figures, and the limit is "
            f"{_MOST_VALUES:,}. Use fewer runs of a larger population"
        )


def _product(axes: dict[str, Any]) -> pd.DataFrame:
    return pd.MultiIndex.from_product([*axes.values()], names=[*axes]).to_frame(index=False)
