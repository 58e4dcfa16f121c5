"""The values that one run gives for named quantities."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from famsim_abm.core.codes import MaritalStatus, Sex
from famsim_abm.experiments.details import Detail
from famsim_abm.experiments.quantities import ALL, Layout, Quantity, is_of_a_year, whole_tallies
from famsim_abm.measures import Composition, recovered_rates
from famsim_abm.measures.households.tables import measures as un_measures
from famsim_abm.measures.kinship import KinCounts
from famsim_abm.measures.outcome import Outcome
from famsim_abm.measures.tallies import Tallies
from famsim_abm.measures.yearly import ratio
from famsim_abm.rates.schedule import Floats
from famsim_abm.scenario import Plan

# For each family: its table, the column that names a row, and the one with the value.
KIN_TABLES = {
    "kin": ("kin_by_age", "kin", "living"),
    "living": ("living_arrangements", "arrangement", "pct"),
    "situation": ("kin_shares", "situation", "pct"),
}
_POPULATION_TABLES = {
    "structure": ("structure", "measure", "value"),
    "relationship": ("relationships", "relationship", "pct"),
    "widows": ("widows", "measure", "pct"),
    "kin": ("kin", "kin", "total"),
}
_TYPES = ("household_types", "type", "pct")


def stops(quantities: Iterable[Quantity], plan: Plan) -> list[int]:
    """The years whose households are needed. A run must end in each, to hand them back."""
    return sorted({q.last for q in quantities if q.source(plan) == "population"})


def counting(plan: Plan, quantities: Sequence[Quantity] = ()) -> Plan:
    """With kin and the UN's classes counted in no years that these quantities do not need."""
    if plan.circles is None:
        return plan
    kin, households = (
        tuple(sorted({q.last for q in quantities if q.source(plan) == source}))
        for source in ("kin", "households")
    )
    circles = replace(plan.circles, kin_years=kin, female_line=False, household_years=households)
    return replace(plan, circles=circles)


def read_quantities(quantities: Sequence[Quantity], plan: Plan, outcome: Outcome) -> Floats:
    """Missing where this run does not give them, or where there is nobody to measure."""
    run = _Run(plan, outcome, quantities)
    return np.array([run.value(quantity) for quantity in quantities])


def kin_tables_of(plan: Plan, outcome: Outcome, years: Iterable[int]) -> dict[str, pd.DataFrame]:
    counted = outcome.kin.both_lines if outcome.kin else {}
    kin = KinCounts({year: counted[year] for year in years if year in counted})
    return kin.tables(plan.groups)


def un_classes(plan: Plan, outcome: Outcome, year: int) -> dict[str, dict[str, float]]:
    """By group and measure; empty if they were not counted."""
    if not (outcome.households and year in outcome.households.by_year):
        return {}
    counts = outcome.households.by_year[year]
    by_group = {ALL: counts.sum(axis=0)} | dict(zip(plan.groups, counts, strict=False))
    return {
        group: {name: float(value) for name, value in un_measures(own).items()}
        for group, own in by_group.items()
    }


def pooled(values: Floats, persons: Floats) -> Floats:
    """The mean over the last axis' persons; missing if it is in a cell that has any."""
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
            classes = un_classes(self.plan, self.outcome, quantity.last)
            return classes[quantity.group][detail.category] if classes else np.nan
        if detail.source == "kin":
            tables, (name, naming, column) = self._kin, KIN_TABLES[detail.family]
        else:
            tables = self._composition
            name, naming, column = _POPULATION_TABLES.get(detail.family, _TYPES)
        if name not in tables:
            return np.nan
        rows = tables[name]
        rows = rows[(rows["group"] == quantity.group) & (rows[naming] == detail.category)]
        if "year" in rows:
            rows = rows[rows["year"] == quantity.last]
        return _of_rows(detail, rows, column)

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
        return kin_tables_of(self.plan, self.outcome, {q.last for q in self.quantities})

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
    if "scheme" in rows:
        scheme = "detailed" if detail.family == "relationship" else detail.family
        rows = rows[rows["scheme"] == scheme]
    if "age_group" not in rows:
        return float(rows[column].mean())
    ages = np.array([int(name.split()[0]) for name in rows["age_group"]])
    sexes = Sex.labels() if detail.sex == "both" and detail.source != "kin" else [detail.sex]
    rows = rows[(ages >= detail.low) & (ages <= detail.high) & rows["sex"].isin(sexes)]
    return float(pooled(rows[column].to_numpy(float), rows["persons"].to_numpy(float)))
