"""Make the FAMSIM paper's experiments again, and set the results beside what it prints.

The whole of the paper's work, from the founding couples on, is repeated several times at each of
two sizes. So a standard error here includes the noise of the population of 1951.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from famsim_abm.core.codes import MaritalStatus, Sex
from famsim_abm.core.draws import derived_seed
from famsim_abm.experiments.batch import Runner, continued, reseeded
from famsim_abm.experiments.design import Design
from famsim_abm.experiments.design_runs import read_measures
from famsim_abm.experiments.intervals import estimates
from famsim_abm.experiments.quantities import ALL, Layout, Quantity
from famsim_abm.experiments.record import Experiment
from famsim_abm.experiments.sweeping import regress, terms_of
from famsim_abm.measures.outcome import Outcome
from famsim_abm.population.table import Population
from famsim_abm.rates.schedule import Floats
from famsim_abm.running import Progress
from famsim_abm.scenario import Plan

_PAPER = Path(__file__).parent / "paper"
_COMPARISON = ("published", "obtained", "std_error", "tolerance", "role", "within")

_Figures = Iterator[tuple[str, float]]  # under their names in printed.csv

_RURAL_INDIA = "high partition/declining mortality/declining fertility"
_DECADES = (1951, 1961, 1971)
_WIVES_AGES = {"20-24": 20, "25-29": 25, "30-34": 30, "35-39": 35, "40-44": 40, "45+": 45}
_AGES = {"0-4": 0, "5-14": 5, **{f"{a}-{a + 9}": a for a in range(15, 65, 10)}, "65+": 65}
_STATUSES = {
    "unmarried": MaritalStatus.NEVER_MARRIED,
    "married": MaritalStatus.MARRIED,
    "widowed": MaritalStatus.WIDOWED,
}
_TERMS = {"critical_size": "critical size", "mortality.e0_female": "female e0", "tmfr": "tmfr"}


class Size(NamedTuple):
    couples: int
    repetitions: int
    replicates: int | None  # None: as many as the paper ran


PAPERS_SIZE = Size(200, 16, None)
LARGE = Size(1500, 10, 1)


@dataclass(frozen=True, eq=False, repr=False)
class Reproduction(Experiment):
    """A reproduction sets each printed figure beside the one `obtained` from large runs.

    `paper_size_sd` is the noise in a printed figure.
    """

    seed: int
    comparison: pd.DataFrame  # every legible printed figure that has a tolerance
    unchecked: pd.DataFrame  # figures that are illegible, or that depend on the size of the runs
    census: pd.DataFrame  # the censuses beside the paper's figures and these
    notes: tuple[str, ...]

    @property
    def outside(self) -> pd.DataFrame:
        """Return the figures that should be within their tolerance and are not."""
        rows = self.comparison
        return rows[~rows["within"] & (rows["role"] != "unreproduced")]

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        return {"comparison": self.comparison, "unchecked": self.unchecked, "census": self.census}

    def _write_inputs(self, folder: Path) -> list[str]:
        return ["reproduce", "--seed", str(self.seed)]


def reproduce(
    *,
    seed: int = 1,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Reproduction:
    """Rebuild the tables of the FAMSIM paper and of its companions, printed beside obtained."""
    from famsim_abm.analytic.comparison import companion_comparison

    designs = [
        Design.load(_PAPER / f"paper_{name}.toml").with_settings({"seed": seed})
        for name in ("regimes", "elasticities")
    ]
    runs = sum(
        size.repetitions
        * (1 + sum(len(d.cells) * (size.replicates or d.replicates) for d in designs))
        for size in (PAPERS_SIZE, LARGE)
    )
    runner = Runner(workers, scheduler, progress=progress, expected=runs)
    small, large = (_repeated(designs, size, runner) for size in (PAPERS_SIZE, LARGE))
    obtained = pd.DataFrame(
        {
            "obtained": large["mean"],
            "std_error": large["std_error"],
            "paper_size_mean": small["mean"],
            "paper_size_sd": small["std_dev"],
        }
    )
    printed = _read("printed.csv").join(obtained, on="figure", validate="one_to_one")
    printed.loc[
        printed["table"].eq("8") & printed["tolerance"].isna(), ["obtained", "std_error"]
    ] = np.nan

    checked = printed[printed["tolerance"].notna()]
    within = (checked["obtained"] - checked["published"]).abs() <= checked["tolerance"]
    rows = pd.concat([checked.assign(source="famsim", within=within), companion_comparison()])
    rows = rows.assign(gap=rows["obtained"] - rows["published"]).reset_index(drop=True)
    noise = ["paper_size_mean", "paper_size_sd", "note"]
    census = _read("census.csv").join(printed.set_index("figure")["published"], on="figure")
    return Reproduction(
        designs[0].scenario.seed,
        rows[["source", "table", "figure", *_COMPARISON, "gap", *noise]],
        printed.drop(checked.index)[["table", "figure", *_COMPARISON[:3], *noise]].reset_index(
            drop=True
        ),
        census.join(obtained, on="figure")[["figure", "census", *_COMPARISON[:3], "note"]],
        (
            f"Obtained figures are means of {LARGE.repetitions} repetitions of the paper's work "
            f"with {LARGE.couples:,} founding couples each. Its own noise is measured in "
            f"{PAPERS_SIZE.repetitions} repetitions at its size, {PAPERS_SIZE.couples} couples. "
            "Each repetition draws its own burn-in, which its regimes share.",
            "Tolerances come from the gaps that an independent implementation left. They catch a "
            "change in the model and are not a statistical test, so read the gaps themselves.",
        ),
    )


def _repeated(designs: list[Design], size: Size, runner: Runner) -> pd.DataFrame:
    """Return estimates of every figure, from repetitions that each share one population of 1951."""
    regimes, constant_rates = designs
    scenario = regimes.scenario.with_settings({"start.couples": size.couples})
    root = derived_seed(scenario.seed, size.couples)
    seeds = [derived_seed(root, number) for number in range(1, size.repetitions + 1)]
    burn_in = scenario.plan.until(scenario.plan.burn_in_end)
    burnt_in = runner.all(reseeded(burn_in, seeds), _figures_of_burn_in, keep_population=True)

    repetitions = [found for found, _ in burnt_in]
    for design, measure in (
        (regimes, _figures_of_regimes),
        (constant_rates, _figures_of_elasticities),
    ):
        replicates = size.replicates or design.replicates
        plans = [
            plan
            for seed, (_, pool) in zip(seeds, burnt_in, strict=True)
            for cell, own in zip(design.cells, design.seeds(seed, replicates), strict=True)
            for plan in reseeded(continued(cell.plan, pool), own)
        ]
        values = np.array(runner.all(plans, read_measures))
        by_repetition = values.reshape(len(seeds), len(design.cells), replicates, *values.shape[1:])
        for found, own_values in zip(repetitions, by_repetition, strict=True):
            found.update(measure(design, own_values))
    table = pd.DataFrame(repetitions)
    return pd.DataFrame(estimates(table.to_numpy()), index=table.columns)


def _read(name: str) -> pd.DataFrame:
    table = pd.read_csv(_PAPER / name, comment="#", dtype={"table": str})
    return table.assign(note=table["note"].fillna(""))


def _figures_of_burn_in(plan: Plan, outcome: Outcome) -> tuple[dict[str, float], Population]:
    """Return the figures of Tables 3 and 10 to 12 and of Table 9's first row, and the population
    of 1951."""
    assert outcome.population is not None
    layout = replace(Layout.of(plan), years=range(1931, 1952))
    run = _Runs(layout, layout.read(plan, outcome))
    figures = dict(_marriage_ages(run, 1941)) | dict(_figures_of_1951(outcome.population))
    for first in (1931, 1941):
        figures[f"mean size {first + 10}"] = run.mean("mean_size", first + 10)
        for rate in ("cbr", "cdr"):
            figures[f"{rate} {_decade(first)}"] = run.mean(rate, first, first + 9)
    return figures, outcome.population


def _figures_of_regimes(design: Design, values: Floats) -> _Figures:
    """Yield the figures of Tables 5 to 7 and the rest of Table 9, from values by cell and
    replicate."""
    splitting: dict[str, list[float]] = {}
    for cell, by_replicate in zip(design.cells, values, strict=True):
        runs = _Runs(Layout.of(cell.plan), by_replicate)
        regime = "/".join(f"{v} {name}" for v, name in zip(cell.levels, design.names, strict=True))
        for first in _DECADES:
            for rate in ("cbr", "cdr"):
                yield f"{rate} {_decade(first)}: {regime}", runs.mean(rate, first, first + 9)
            for what, count in (("household", "households"), ("population", "persons")):
                ratio = runs.each(count, first + 10) / runs.each(count, first)
                name = f"{what} growth % {first}-{(first + 10) % 100}: {regime}"
                yield name, float(np.mean(100 * (ratio**0.1 - 1)))
        for year in (1971, 1981):
            yield f"mean size {year}: {regime}", runs.mean("mean_size", year)
        yield f"% of size <= 3 1981: {regime}", runs.mean("pct_size_le3", 1981)
        yield f"% of size >= 8 1981: {regime}", runs.mean("pct_size_ge8", 1981)
        if regime == _RURAL_INDIA:
            yield from _marriage_ages(runs, 1951)
            yield from _marriage_ages(runs, 1971)
        partition = f"{cell.levels[0]} partition"
        rule = cell.plan.periods[-1].regimes[0].partition
        yield f"nominal critical size: {partition}", rule.nominal_critical_size
        splitting.setdefault(partition, []).append(runs.mean("mean_critical_size", 1951, 1980))
    for partition, sizes in splitting.items():
        yield f"realised critical size: {partition}", float(np.mean(sizes))


def _figures_of_elasticities(design: Design, values: Floats) -> _Figures:
    """Yield the figures of Table 8, from values by cell and replicate."""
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
    return f"{first}-{(first + 9) % 100}"


def _marriage_ages(runs: _Runs, first: int) -> _Figures:
    for sex in Sex.labels():
        age = runs.mean(f"marriage_age_{sex}", first, first + 9)
        yield f"{sex} age at first marriage {_decade(first)}", age


def _figures_of_1951(population: Population) -> _Figures:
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
