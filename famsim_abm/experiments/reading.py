"""These functions read a run's values: named quantities, and its last 1 January in detail."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np
import pandas as pd

from famsim_abm.core.codes import MaritalStatus, Sex
from famsim_abm.experiments.quantities import (
    ALL,
    FAMILIES,
    Detail,
    Layout,
    Quantity,
    is_of_a_year,
    whole_tallies,
)
from famsim_abm.measures import Composition, recovered_rates
from famsim_abm.measures.households.un_classes import measures as un_measures
from famsim_abm.measures.kinship import KinCounts
from famsim_abm.measures.kinship.counts import AGE_GROUPS, AGE_STEP
from famsim_abm.measures.outcome import Outcome
from famsim_abm.measures.tallies import Counts, Tallies
from famsim_abm.measures.yearly import age_groups, ratio
from famsim_abm.rates.schedule import Floats
from famsim_abm.scenario import Plan

KEYS = ["group", "table", "category", "measure"]
Figure = tuple[tuple[str, str, str, str], float]

_LARGEST_SIZE = 20
_AGE_BAND, _OLDEST_BAND = 5, 85
# For each table of a run: the columns that name a row, and those worth averaging.
_COMPOSITION = {
    "household_types": (["scheme", "type"], ["pct"]),
    "relationships": (["scheme", "relationship"], ["pct"]),
    "structure": (["measure"], ["value"]),
    "kin": (["kin", "sex", "age_group"], ["at_home", "elsewhere", "total"]),
    "widows": (["measure"], ["pct"]),
}
# The closed model's families of measures, and the ages at which their broader age groups begin.
_KIN_BANDS = {"kin": range(0, 81, 10), "living": (0, 15, 30, 65), "situation": (0, 15, 30, 65)}


def stops(quantities: Iterable[Quantity], plan: Plan) -> list[int]:
    """Return the years whose households are needed. A run must end in each to hand them back."""
    return sorted({q.last for q in quantities if q.source(plan) == "population"})


def counting(plan: Plan, quantities: Sequence[Quantity] = ()) -> Plan:
    """Return a plan that counts kin and the UN's classes only in the years that these need."""
    if plan.circles is None:
        return plan
    kin, households = (
        tuple(sorted({q.last for q in quantities if q.source(plan) == source}))
        for source in ("kin", "households")
    )
    circles = replace(plan.circles, kin_years=kin, female_line=False, household_years=households)
    return replace(plan, circles=circles)


def read_quantities(quantities: Sequence[Quantity], plan: Plan, outcome: Outcome) -> Floats:
    """Return a run's values, with NaN where it does not give one or has nobody to measure."""
    run = _Run(plan, outcome, quantities)
    return np.array([run.value(quantity) for quantity in quantities])


def _kin_tables(plan: Plan, outcome: Outcome, years: Iterable[int]) -> dict[str, pd.DataFrame]:
    counted = outcome.kin.both_lines if outcome.kin else {}
    kin = KinCounts({year: counted[year] for year in years if year in counted})
    return kin.tables(plan.groups)


def _un_classes(plan: Plan, outcome: Outcome, year: int) -> dict[str, dict[str, float]]:
    """Return the UN's measures by group and name, or nothing if they were not counted."""
    if not (outcome.households and year in outcome.households.by_year):
        return {}
    counts = outcome.households.by_year[year]
    by_group = {ALL: counts.sum(axis=0)} | dict(zip(plan.groups, counts, strict=False))
    return {
        group: {name: float(value) for name, value in un_measures(own).items()}
        for group, own in by_group.items()
    }


def _pooled(values: Floats, persons: Floats) -> Floats:
    """Return the mean over the persons of the last axis, missing if any of their cells is."""
    total = np.where(persons > 0, values * persons, 0).sum(axis=-1)
    return np.asarray(ratio(total, persons.sum(axis=-1)))


@dataclass
class _Run:
    plan: Plan
    outcome: Outcome
    quantities: Sequence[Quantity]

    def value(self, quantity: Quantity) -> float:
        if not self._gives(quantity):
            return np.nan
        if not (detail := quantity.detail(self.plan)):
            return float(quantity.pick(*self._yearly))
        if detail.source == "tallies":
            last = quantity.last + is_of_a_year(quantity.measure)
            tallies = whole_tallies(self.plan, self.outcome, quantity.first, last)
            group = None if quantity.group == ALL else self.plan.groups.index(quantity.group)
            return _of_tallies(detail, tallies.of_group(group))
        if detail.source == "households":
            classes = _un_classes(self.plan, self.outcome, quantity.last)
            return classes[quantity.group][detail.category] if classes else np.nan
        tables, where = (
            self._kin if detail.source == "kin" else self._composition,
            detail.definition.rows,
        )
        if where is None or where.table not in tables:
            return np.nan
        rows = tables[where.table]
        wanted = {"group": quantity.group, where.category: detail.category}
        for column, value in (wanted | {"year": quantity.last, "scheme": where.scheme}).items():
            rows = rows[rows[column] == value] if column in rows else rows
        return _of_rows(detail, rows, where.value)

    def _gives(self, quantity: Quantity) -> bool:
        if quantity.group not in (ALL, *self.plan.groups):
            return False
        if quantity.source(self.plan) == "population":
            return quantity.last == self.plan.last_year
        end = quantity.last + is_of_a_year(quantity.measure)
        return self.plan.first_year <= quantity.first and end <= self.plan.last_year

    @cached_property
    def _yearly(self) -> tuple[Layout, Floats]:
        asked = [q for q in self.quantities if not q.detail(self.plan) and self._gives(q)]
        layout = Layout(
            tuple(dict.fromkeys(quantity.group for quantity in asked)),
            range(min(q.first for q in asked), max(q.last for q in asked) + 1),
            tuple(dict.fromkeys(quantity.measure for quantity in asked)),
        )
        return layout, layout.read(self.plan, self.outcome)

    @cached_property
    def _kin(self) -> dict[str, pd.DataFrame]:
        return _kin_tables(self.plan, self.outcome, {q.last for q in self.quantities})

    @cached_property
    def _composition(self) -> dict[str, pd.DataFrame]:
        population = self.outcome.population
        return Composition.of(population).tables() if population else {}


def _of_tallies(detail: Detail, tallies: Tallies) -> float:
    if detail.family == "rate":
        return float(recovered_rates(tallies).set_index("measure")["value"][detail.category])
    span = slice(detail.low, detail.high + 1)
    sexes = slice(None) if detail.sex == "both" else [Sex.labels().index(detail.sex)]
    chosen = tallies.persons[:, 0, sexes, :, span]
    if detail.family == "size":
        some, everyone = tallies.households[:, 0, span], tallies.households
    elif detail.family == "age":
        some, everyone = chosen, tallies.persons
    else:
        some, everyone = chosen[:, :, MaritalStatus.labels().index(detail.category)], chosen
    above, below = (part.sum(axis=tuple(range(1, part.ndim))) for part in (some, everyone))
    return float(pd.Series(ratio(100 * above, below)).mean())


def _of_rows(detail: Detail, rows: pd.DataFrame, column: str) -> float:
    if "age_group" not in rows:
        return float(rows[column].mean())
    ages = np.array([int(name.split()[0]) for name in rows["age_group"]])
    sexes = Sex.labels() if detail.sex == "both" and detail.source != "kin" else [detail.sex]
    rows = rows[(ages >= detail.low) & (ages <= detail.high) & rows["sex"].isin(sexes)]
    return float(_pooled(rows[column].to_numpy(float), rows["persons"].to_numpy(float)))


def final_state(
    plan: Plan, outcome: Outcome, with_composition: bool, with_kin: bool
) -> "pd.Series[float]":
    """Return a run's last 1 January as one series, indexed by KEYS, that replicates can average.

    A figure that this run cannot give is missing or absent.
    """
    tallies = whole_tallies(plan, outcome, plan.last_year, plan.last_year)
    figures: dict[tuple[str, str, str, str], float] = {}
    for number, group in ((None, ALL), *enumerate(plan.groups)):
        figures.update(_distributions(group, tallies.of_group(number)))
    if with_composition and outcome.population:
        figures.update(_composition(Composition.of(outcome.population)))
    if with_kin and (tables := _kin_tables(plan, outcome, [plan.last_year])):
        figures.update(_kin(tables))
    for group, classes in _un_classes(plan, outcome, plan.last_year).items():
        figures.update(((group, "household_classes", n, "value"), v) for n, v in classes.items())
    return pd.Series(list(figures.values()), pd.MultiIndex.from_tuples(figures, names=KEYS), float)


def _distributions(group: str, tallies: Tallies) -> Iterator[Figure]:
    def shares(table: str, names: list[str], counts: Counts) -> Iterator[Figure]:
        for name, share in zip(names, ratio(100 * counts.ravel(), counts.sum()), strict=True):
            yield (group, table, name, "pct"), share

    by_size = np.pad(tallies.households[0, 0], (0, _LARGEST_SIZE + 1))
    sizes = [*map(str, range(1, _LARGEST_SIZE)), f"{_LARGEST_SIZE} and over"]
    yield from shares("sizes", sizes, np.add.reduceat(by_size, range(1, _LARGEST_SIZE + 1)))

    persons = tallies.persons[0, 0]
    bands, firsts = age_groups(_AGE_BAND, _OLDEST_BAND), range(0, _OLDEST_BAND + 1, _AGE_BAND)
    ages = [f"{sex}: {band}" for sex in Sex.labels() for band in bands]
    yield from shares("ages", ages, np.add.reduceat(persons.sum(axis=1), firsts, axis=1))
    statuses = [f"{sex}: {status}" for sex in Sex.labels() for status in MaritalStatus.labels()]
    yield from shares("marital_status", statuses, persons.sum(axis=2))


def _composition(composition: Composition) -> Iterator[Figure]:
    for name, table in composition.tables().items():
        naming, measures = _COMPOSITION[name]
        categories = [": ".join(words) for words in zip(*(table[n] for n in naming), strict=True)]
        for measure in measures:
            for group, category, value in zip(
                table["group"], categories, table[measure], strict=True
            ):
                yield (group, name, category, measure), value


def _kin(tables: dict[str, pd.DataFrame]) -> Iterator[Figure]:
    for family, edges in _KIN_BANDS.items():
        rows = FAMILIES["closed"][family].rows
        assert rows is not None
        name, naming, measure, _ = rows
        table = tables[name]
        labels = [table[column].unique() for column in ("group", "sex", naming)]
        shape = (*map(len, labels[:2]), len(AGE_GROUPS), -1)
        values, persons = (
            table[column].to_numpy(float).reshape(shape).swapaxes(2, 3)
            for column in (measure, "persons")
        )
        for low, end in zip(edges, [*edges[1:], None], strict=True):
            band = f"{low} to {end - 1}" if end else f"{low} and over"
            ages = slice(low // AGE_STEP, end and end // AGE_STEP)
            means = _pooled(values[..., ages], persons[..., ages]).ravel()
            for (group, sex, category), mean in zip(product(*labels), means, strict=True):
                yield (group, name, f"{category}: {sex}: {band}", measure), mean
