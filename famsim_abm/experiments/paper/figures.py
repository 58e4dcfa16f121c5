"""The paper's figures measured in one repetition of its work, under the names in `printed.csv`."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from famsim_abm.core.codes import MaritalStatus, Sex
from famsim_abm.experiments.design import Design
from famsim_abm.experiments.elasticities import regress, terms_of
from famsim_abm.experiments.quantities import ALL, Layout, Quantity
from famsim_abm.measures.outcome import Outcome
from famsim_abm.population.table import Population
from famsim_abm.rates.schedule import Floats
from famsim_abm.scenario import Plan

Figures = Iterator[tuple[str, float]]

RURAL_INDIA = "high partition/declining mortality/declining fertility"
DECADES = (1951, 1961, 1971)
_WIVES_AGES = {"20-24": 20, "25-29": 25, "30-34": 30, "35-39": 35, "40-44": 40, "45+": 45}
_AGES = {"0-4": 0, "5-14": 5, **{f"{a}-{a + 9}": a for a in range(15, 65, 10)}, "65+": 65}
_STATUSES = {
    "unmarried": MaritalStatus.NEVER_MARRIED,
    "married": MaritalStatus.MARRIED,
    "widowed": MaritalStatus.WIDOWED,
}
_TERMS = {"critical_size": "critical size", "mortality.e0_female": "female e0", "tmfr": "tmfr"}


def of_burn_in(plan: Plan, outcome: Outcome) -> tuple[dict[str, float], Population]:
    """Tables 3 and 10 to 12 and the first row of Table 9, and the population of 1951."""
    assert outcome.population is not None
    layout = replace(Layout.of(plan), years=range(1931, 1952))
    run = _Runs(layout, layout.read(plan, outcome))
    figures = dict(_marriage_ages(run, 1941)) | dict(_of_1951(outcome.population))
    for first in (1931, 1941):
        figures[f"mean size {first + 10}"] = run.mean("mean_size", first + 10)
        for rate in ("cbr", "cdr"):
            figures[f"{rate} {_decade(first)}"] = run.mean(rate, first, first + 9)
    return figures, outcome.population


def of_regimes(design: Design, values: Floats) -> Figures:
    """Tables 5 to 7 and the rest of Table 9, from values by cell and replicate."""
    splitting: dict[str, list[float]] = {}
    for cell, by_replicate in zip(design.cells, values, strict=True):
        runs = _Runs(Layout.of(cell.plan), by_replicate)
        regime = "/".join(f"{v} {name}" for v, name in zip(cell.levels, design.names, strict=True))
        for first in DECADES:
            for rate in ("cbr", "cdr"):
                yield f"{rate} {_decade(first)}: {regime}", runs.mean(rate, first, first + 9)
            for what, count in (("household", "households"), ("population", "persons")):
                ratio = runs.each(count, first + 10) / runs.each(count, first)
                name = f"{what} growth % {first}-{first - 1890}: {regime}"
                yield name, float(np.mean(100 * (ratio**0.1 - 1)))
        for year in (1971, 1981):
            yield f"mean size {year}: {regime}", runs.mean("mean_size", year)
        yield f"% of size <= 3 1981: {regime}", runs.mean("pct_size_le3", 1981)
        yield f"% of size >= 8 1981: {regime}", runs.mean("pct_size_ge8", 1981)
        if regime == RURAL_INDIA:
            yield from _marriage_ages(runs, 1951)
            yield from _marriage_ages(runs, 1971)
        partition = f"{cell.levels[0]} partition"
        rule = cell.plan.periods[-1].regimes[0].partition
        yield f"nominal critical size: {partition}", rule.nominal_critical_size
        splitting.setdefault(partition, []).append(runs.mean("mean_critical_size", 1951, 1980))
    for partition, sizes in splitting.items():
        yield f"realised critical size: {partition}", float(np.mean(sizes))


def of_elasticities(design: Design, values: Floats) -> Figures:
    """Table 8, from values by cell and replicate."""
    sizes = _Runs(Layout.of(design.cells[0].plan), values).each("mean_size", 1981)
    table, fit = regress(terms_of(design.crossed), sizes)
    for term, name in _TERMS.items():
        row = table[table["term"] == term].iloc[0]
        yield f"elasticity to {name}", row["coefficient"]
        yield f"standardised coefficient of {name}", row["standardised"]
        yield f"t of {name}", row["t"]
    yield "R2", fit["r2"]
    yield "F", fit["f"]
    yield "standard error of the regression", fit["residual_error"]


class _Runs:
    def __init__(self, layout: Layout, values: Floats) -> None:
        self.layout, self.values = layout, values

    def each(self, measure: str, first: int, last: int | None = None) -> Floats:
        return Quantity(ALL, measure, first, last or first).pick(self.layout, self.values)

    def mean(self, measure: str, first: int, last: int | None = None) -> float:
        return float(self.each(measure, first, last).mean())


def _decade(first: int) -> str:
    return f"{first}-{first - 1891}"


def _marriage_ages(runs: _Runs, first: int) -> Figures:
    for sex in Sex.labels():
        age = runs.mean(f"marriage_age_{sex}", first, first + 9)
        yield f"{sex} age at first marriage {_decade(first)}", age


def _of_1951(population: Population) -> Figures:
    rows = population.rows
    is_wife = (rows["sex"] == Sex.FEMALE) & (rows["marital_status"] == MaritalStatus.MARRIED)
    # On 1 January of the wedding's year, the reading under which bb and cc were fitted.
    wedding_age = rows["age_at_first_marriage"] - 1
    wives = rows[is_wife & (wedding_age >= 15) & (wedding_age <= 19)]
    bands = np.digitize(wives["age"], list(_WIVES_AGES.values()))
    for band, ages in enumerate(_WIVES_AGES, 1):
        parity = wives["children_ever_born"][bands == band].mean()
        yield f"parity 1951 of wives married at 15-19: {ages}", parity

    for sex, (band, ages) in product(Sex, enumerate(_AGES, 1)):
        bands = np.digitize(rows["age"][rows["sex"] == sex], list(_AGES.values()))
        yield f"% of {sex.label}s 1951: {ages}", float(100 * np.mean(bands == band))
    for sex, (name, status) in product(Sex, _STATUSES.items()):
        statuses = rows["marital_status"][rows["sex"] == sex]
        yield f"% of {sex.label}s 1951: {name}", float(100 * np.mean(statuses == status))
