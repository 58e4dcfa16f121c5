"""The yearly measures of a run as one array, and `GROUP:MEASURE@YEAR` as a way to name one."""

import math
import re
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from famsim_abm.core.errors import InputError, suggest
from famsim_abm.experiments.details import RATES, STRUCTURE, Detail, detail_of, is_detail
from famsim_abm.measures.outcome import Outcome
from famsim_abm.measures.tallies import Tallies
from famsim_abm.measures.yearly import ratio, yearly_table
from famsim_abm.rates.schedule import Floats
from famsim_abm.scenario import Plan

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
