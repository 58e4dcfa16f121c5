"""The FAMSIM paper's experiments made again, and set beside what it prints.

The whole of the paper's work, from the founding couples on, is repeated several times at each of
two sizes. So a standard error here includes the noise of the population of 1951.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from famsim_abm.core.draws import derived_seed
from famsim_abm.experiments.batch import Runner, continued, reseeded
from famsim_abm.experiments.design import Design
from famsim_abm.experiments.design_runs import read_measures
from famsim_abm.experiments.intervals import estimates
from famsim_abm.experiments.paper import figures
from famsim_abm.experiments.record import Experiment
from famsim_abm.running import Progress

_PAPER = Path(__file__).parent / "paper"
_COMPARISON = ("published", "obtained", "std_error", "tolerance", "role", "within")


class Size(NamedTuple):
    couples: int
    repetitions: int
    replicates: int | None  # None: as many as the paper ran


PAPERS_SIZE = Size(200, 16, None)
LARGE = Size(1500, 10, 1)


@dataclass(frozen=True, eq=False, repr=False)
class Reproduction(Experiment):
    """`obtained` is from the large runs; `paper_size_sd` is the noise in a printed figure."""

    seed: int
    comparison: pd.DataFrame  # every legible printed figure that has a tolerance
    unchecked: pd.DataFrame  # figures that are illegible, or that depend on the size of the runs
    census: pd.DataFrame  # the censuses beside the paper's figures and these
    notes: tuple[str, ...]

    @property
    def outside(self) -> pd.DataFrame:
        """The figures that should be within their tolerance and are not."""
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
    """Estimates of every figure, from repetitions that each share one population of 1951."""
    regimes, constant_rates = designs
    scenario = regimes.scenario.with_settings({"start.couples": size.couples})
    root = derived_seed(scenario.seed, size.couples)
    seeds = [derived_seed(root, number) for number in range(1, size.repetitions + 1)]
    burn_in = scenario.plan.until(scenario.plan.burn_in_end)
    burnt_in = runner.all(reseeded(burn_in, seeds), figures.of_burn_in, keep_population=True)

    repetitions = [found for found, _ in burnt_in]
    for design, measure in (
        (regimes, figures.of_regimes),
        (constant_rates, figures.of_elasticities),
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
