"""The last 1 January of a run in detail, as one labelled series that replicates can average."""

from collections.abc import Iterator
from itertools import product

import numpy as np
import pandas as pd

from famsim_abm.core.codes import MaritalStatus, Sex
from famsim_abm.experiments.quantities import ALL, whole_tallies
from famsim_abm.experiments.reading import KIN_TABLES, kin_tables_of, pooled, un_classes
from famsim_abm.measures import Composition
from famsim_abm.measures.kinship.tables import AGE_GROUPS, AGE_STEP
from famsim_abm.measures.outcome import Outcome
from famsim_abm.measures.tallies import Counts, Tallies
from famsim_abm.measures.yearly import ratio
from famsim_abm.scenario import Plan

KEYS = ["group", "table", "category", "measure"]
Figure = tuple[tuple[str, str, str, str], float]

_LARGEST_SIZE = 20
_AGE_BANDS = np.arange(0, 86, 5)
# For each table of a run: the columns that name a row, and those worth averaging.
_COMPOSITION = {
    "household_types": (["scheme", "type"], ["pct"]),
    "relationships": (["scheme", "relationship"], ["pct"]),
    "structure": (["measure"], ["value"]),
    "kin": (["kin", "sex", "age_group"], ["at_home", "elsewhere", "total"]),
    "widows": (["measure"], ["pct"]),
}
# The closed model's tables, and the ages at which their broader age groups begin.
_KIN_BANDS = {"kin": range(0, 81, 10), "living": (0, 15, 30, 65), "situation": (0, 15, 30, 65)}


def final_state(
    plan: Plan, outcome: Outcome, with_composition: bool, with_kin: bool
) -> "pd.Series[float]":
    """Indexed by KEYS. A figure that this run cannot give is missing or absent."""
    tallies = whole_tallies(plan, outcome, plan.last_year, plan.last_year)
    figures: dict[tuple[str, str, str, str], float] = {}
    for number, group in ((None, ALL), *enumerate(plan.groups)):
        figures.update(_distributions(group, tallies.of_group(number)))
    if with_composition and outcome.population:
        figures.update(_composition(Composition.of(outcome.population)))
    if with_kin and (tables := kin_tables_of(plan, outcome, [plan.last_year])):
        figures.update(_kin(tables))
    for group, classes in un_classes(plan, outcome, plan.last_year).items():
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
    bands = [*(f"{age} to {age + 4}" for age in _AGE_BANDS[:-1]), f"{_AGE_BANDS[-1]} and over"]
    ages = [f"{sex}: {band}" for sex in Sex.labels() for band in bands]
    yield from shares("ages", ages, np.add.reduceat(persons.sum(axis=1), _AGE_BANDS, axis=1))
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
    for family, (name, naming, measure) in KIN_TABLES.items():
        table, edges = tables[name], _KIN_BANDS[family]
        labels = [table[column].unique() for column in ("group", "sex", naming)]
        shape = (*map(len, labels[:2]), len(AGE_GROUPS), -1)
        values, persons = (
            table[column].to_numpy(float).reshape(shape).swapaxes(2, 3)
            for column in (measure, "persons")
        )
        for low, end in zip(edges, [*edges[1:], None], strict=True):
            band = f"{low} to {end - 1}" if end else f"{low} and over"
            ages = slice(low // AGE_STEP, end and end // AGE_STEP)
            means = pooled(values[..., ages], persons[..., ages]).ravel()
            for (group, sex, category), mean in zip(product(*labels), means, strict=True):
                yield (group, name, f"{category}: {sex}: {band}", measure), mean
