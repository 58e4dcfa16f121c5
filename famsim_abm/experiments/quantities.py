"""Experiments name what they ask of a run as `GROUP:MEASURE@YEAR`.

A measure is a column of `yearly.csv`, or a detail such as `kin.cousins.30-39`. Either way, its name
and its words come from the catalogue of measures.
"""

import math
import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from famsim_abm.core.codes import MaritalStatus, Sex
from famsim_abm.core.errors import InputError, suggest
from famsim_abm.measures import catalogue, composition
from famsim_abm.measures.catalogue import RECOVERED, STRUCTURE, yearly_measure
from famsim_abm.measures.catalogue.yearly import OfEvents, Yearly
from famsim_abm.measures.kinship import counts
from famsim_abm.measures.outcome import Outcome
from famsim_abm.measures.tallies import Tallies
from famsim_abm.measures.yearly import ratio, yearly_columns, yearly_table
from famsim_abm.rates.schedule import Floats
from famsim_abm.scenario import Plan

ALL = "all"
NO_LIMIT = 10**6
RATES = tuple(name for name, rate in RECOVERED.items() if rate.in_experiments)
QUANTITY = re.compile(
    r"(?:(?P<group>.+):)?\s*(?P<measure>\w[\w.+-]*)\s*"
    r"(?:@\s*(?P<first>\d{1,4})\s*(?:-\s*(?P<last>\d{1,4}))?)?"
)
_SPAN = re.compile(r"(\d{1,4})(?:-(\d{1,4})|(\+))?")
_MOST_VALUES = 20_000_000  # 160 MB, and several times that while tables are made
_PERSONS = {"both": "persons", "male": "males", "female": "females"}


class Rows(NamedTuple):
    """This says where a family's values stand among a run's tables."""

    table: str
    category: str  # the column that names a row's category
    value: str
    scheme: str = ""


@dataclass(frozen=True)
class Family:
    """A family is the measures whose names begin alike, such as `kin.` or `size.`."""

    source: str  # the field of `Outcome`; a run has its population only in its last year
    title: str  # a pattern, which `Detail.title` fills in
    categories: Collection[str] = ()
    rows: Rows | None = None
    age_step: int = 0  # of the age groups that it is counted in; 0 if it is not by age and sex
    last_age: int = NO_LIMIT  # at which the last of those begins


def _of_kin(title: str, categories: Collection[str], rows: Rows) -> Family:
    return Family("kin", title, categories, rows, counts.AGE_STEP, counts.LAST_AGE)


# A measure of one of these two is named by its category alone.
_UNPREFIXED = {
    "rate": Family("tallies", "{label}", {name: RECOVERED[name] for name in RATES}),
    "structure": Family("population", "{label}", STRUCTURE, Rows("structure", "measure", "value")),
}
_OF_BOTH = {
    "size": Family("tallies", "% of households of size {span}"),
    "age": Family("tallies", "% who are {who}", age_step=1),
    "marital_status": Family("tallies", "% {what}, of {who}", MaritalStatus.labels(), age_step=1),
    **{
        scheme: Family(
            "population",
            f"{types.title}: {{spelt_out}}, {types.unit}",
            types,
            Rows("household_types", "type", "pct", scheme),
        )
        for scheme, types in catalogue.TYPE_SCHEMES.items()
    },
    "relationship": Family(
        "population",
        "Relationship to the head: {what}, {unit}",
        catalogue.RELATIONSHIPS,
        Rows("relationships", "relationship", "pct", "detailed"),
    ),
}
FAMILIES = {  # by model
    "open": _OF_BOTH
    | {
        "kin": Family(
            "population",
            "Living {what} of {who}",
            catalogue.OPEN_KINDS,
            Rows("kin", "kin", "total"),
            composition.AGE_STEP,
            composition.LAST_AGE,
        ),
        "widows": Family(
            "population", "{label}: {unit}", catalogue.WIDOWS, Rows("widows", "measure", "pct")
        ),
    },
    "closed": _OF_BOTH
    | {
        "kin": _of_kin(
            "Living {what} of {who}", catalogue.KINDS, Rows("kin_by_age", "kin", "living")
        ),
        "living": _of_kin(
            "% living {what}, of {who}",
            catalogue.ARRANGEMENTS,
            Rows("living_arrangements", "arrangement", "pct"),
        ),
        "situation": _of_kin(
            "{capitalised}: % of {who}",
            catalogue.SITUATIONS,
            Rows("kin_shares", "situation", "pct"),
        ),
        "un": Family("households", "UN classes: {what}{per_cent}", catalogue.UN_MEASURES),
    },
}


@dataclass(frozen=True)
class Detail:
    """A detail is a measure that is no column of `yearly.csv`, as `size.6+` or `kin.cousins`."""

    family: str
    model: str
    category: str = ""
    sex: str = "both"
    low: int = 0  # sizes or ages, both included
    high: int = NO_LIMIT

    @property
    def definition(self) -> Family:
        return (_UNPREFIXED | FAMILIES[self.model])[self.family]

    @property
    def source(self) -> str:
        return self.definition.source

    @property
    def name(self) -> str:
        if self.family in _UNPREFIXED:
            return self.category
        parts = self.family, word(self.category), "" if self.sex == "both" else self.sex, self.span
        return ".".join(filter(None, parts))

    @property
    def span(self) -> str:
        if self.high == NO_LIMIT:
            return f"{self.low}+" * bool(self.low)
        return f"{self.low}-{self.high}" if self.high > self.low else str(self.low)

    @property
    def title(self) -> str:
        """Return the measure in words, from its family's pattern and its entry in the catalogue."""
        family = self.definition
        entry = family.categories[self.category] if isinstance(family.categories, dict) else None
        label, unit = (entry.label, entry.unit) if entry else ("", "")
        title = family.title.format(
            what=self.category.replace("_", " "),
            capitalised=self.category.capitalize(),
            spelt_out=catalogue.spelt_out(self.category),
            label=label,
            unit=unit,
            per_cent=", %" * unit.startswith("%"),
            span=self.span,
            who=_PERSONS[self.sex] + f" aged {self.span}" * bool(self.span),
        )
        return title.replace("who are persons ", "")


def is_detail(measure: str) -> bool:
    """Say whether a name is meant as a detail, and not as a column of `yearly.csv`."""
    return "." in measure or any(
        measure in names for names in (RATES, STRUCTURE, *FAMILIES.values())
    )


def title_of(measure: str, plan: Plan) -> str:
    """Return any measure of a plan's model in words."""
    if is_detail(measure):
        return detail_of(measure, plan.model).title
    return yearly_measure(measure).label


def word(category: str) -> str:
    """Return a category as it is written in a measure's name, with no spaces or hyphens."""
    return re.sub(r"\W+", "_", category)


@cache
def detail_of(measure: str, model: str) -> Detail:
    """Read `FAMILY[.CATEGORY][.SEX][.SPAN]`, or the name of a rate or a row of `structure.csv`."""
    for name, family in _UNPREFIXED.items():
        if measure in family.categories:
            return Detail(name, model, measure)
    name, *rest = measure.split(".")
    families = FAMILIES[model]
    if name not in families:
        for other, its_families in FAMILIES.items():
            if name in its_families:
                raise InputError(f"only the {other} model counts {name}")
        raise InputError(f"there are no measures of {name!r}. {suggest(name, families)}")
    family, detail = families[name], Detail(name, model)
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
        stem = Detail(detail.family, detail.model, detail.category).name
        raise InputError(f"name a sex, ages or both, as in {stem}.20-29 or {stem}.female.60+")
    edges = [detail.low] + [detail.high + 1] * (detail.high < NO_LIMIT)
    if family.age_step and any(age % family.age_step or age > family.last_age for age in edges):
        raise InputError(
            f"this is counted in age groups of {family.age_step} years, up to {family.last_age}+. "
            "Name whole groups, such as 30-39 or 60+"
        )


def whole_tallies(plan: Plan, outcome: Outcome, first: int, last: int) -> Tallies:
    """Return the tallies of these years, with zeros for any after the population died out."""
    tallies = outcome.tallies
    if tallies.last_year < last:
        tallies += Tallies.zeros(last, 1, plan.group_count, 1)
    return tallies.between(first, last)


def is_of_a_year(measure: str) -> bool:
    """Say whether a measure counts a year's events, and not who is there on 1 January."""
    if is_detail(measure):
        return measure in RATES
    return isinstance(yearly_measure(measure), OfEvents)


def measure_names(plan: Plan) -> tuple[str, ...]:
    """Return the columns of the yearly table, less those that are always 0 in the plan's model."""
    return tuple(
        name
        for name, entry in _yearly_columns(plan).items()
        if entry.only_in in ("", plan.model) or not entry.is_always_shown
    )


def _yearly_columns(plan: Plan) -> dict[str, Yearly]:
    return yearly_columns(plan.model, plan.small, plan.large, bool(plan.own_rules))


@dataclass(frozen=True)
class Layout:
    """A layout gives the axes of one run's array of measures: group, year and measure."""

    groups: tuple[str, ...]
    years: range
    measures: tuple[str, ...]

    @classmethod
    def of(cls, plan: Plan) -> "Layout":
        """Return the layout of every yearly measure in every year after the burn-in."""
        years = range(plan.first_shown_year, plan.last_year + 1)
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
        options = plan.small, plan.large, bool(plan.own_rules), plan.model
        tables = (yearly_table(part, *options) for part in parts)
        values = np.array([table.to_numpy(float, na_value=np.nan)[:, 1:] for table in tables])
        return values[
            :, : len(self.years), list(map(list(_yearly_columns(plan)).index, self.measures))
        ]

    def tidy(self, columns: dict[str, Any], count: str = "replicates") -> pd.DataFrame:
        """Return a row for each group, year and measure, less the events of the last year."""
        axes = {"group": self.groups, "year": self.years, "measure": self.measures}
        table = _product(axes).assign(**columns)
        is_eventless = (table["year"] == self.years[-1]) & (table[count] == 0)
        return table[~(is_eventless & table["measure"].map(is_of_a_year))].reset_index(drop=True)

    def wide(self, values: Floats, seeds: list[int]) -> pd.DataFrame:
        """Return a row for each replicate, group and year, with the columns of `yearly.csv`."""
        replicates = range(1, len(seeds) + 1)
        table = _product({"replicate": replicates, "group": self.groups, "year": self.years})
        table.insert(1, "seed", np.repeat(seeds, len(table) // len(seeds)))
        table[list(self.measures)] = values.reshape(len(table), -1)
        return table


@dataclass(frozen=True)
class Quantity:
    """A quantity is one measure in one year, or its mean over those of a span that have it."""

    group: str
    measure: str
    first: int
    last: int

    @classmethod
    def parse(cls, text: str, plan: Plan, earliest: int | None = None) -> "Quantity":
        """Read `[GROUP:]MEASURE[@YEAR[-YEAR]]`. The year is by default the last with a value."""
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
            detail = detail_of(measure, plan.model) if is_detail(measure) else None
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
        """Return the detail that this measures, or None for a column of the yearly table."""
        return detail_of(self.measure, plan.model) if is_detail(self.measure) else None

    def source(self, plan: Plan) -> str:
        return detail.source if (detail := self.detail(plan)) else "tallies"

    @property
    def name(self) -> str:
        """Return the quantity as it is written, without its group."""
        return f"{self.measure}@{self.first}" + (f"-{self.last}" if self.last > self.first else "")

    def __str__(self) -> str:
        return self.name if self.group == ALL else f"{self.group}:{self.name}"

    def pick(self, layout: Layout, values: Floats) -> Floats:
        """Return this quantity from arrays of a layout, which may have further axes in front."""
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
