"""famsim's results beside rsocsim's, for projects that both have run.

python benchmarks/socsim_cases.py FOLDER... [--seeds N] [--csv FILE]

Each folder has `run.sup` with its inputs, and `expected.csv` with the `mean`, `sd` and `n_seeds` of
each `measure` in rsocsim's runs. Prints the comparison, and exits 1 on any miss.
"""

import argparse
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from famsim_abm.experiments import replicate
from famsim_abm.socsim import summary
from famsim_abm.socsim.output import Output
from famsim_abm.socsim.translation import Project

SHOWN = ["tfr", "e0_f", "age_first_marriage_f", "age_gap_mean", "age_gap_sd", "kin_cousins_20_39"]


def compared(folder: Path, seeds: int, workers: int | None = None) -> pd.DataFrame:
    """By measure: rsocsim's `mean`, famsim's as `obtained`, and the gap's `share` of its bound."""
    project, runs = Project(folder / "run.sup"), {}
    with TemporaryDirectory() as scratch:
        output = Output(project.scenario(Path(scratch)), project.last_month)

        def measure(number, population):
            runs[number] = summary(output.files(population), project.last_month)

        replicate(output.scenario, seeds, composition=False, workers=workers, on_population=measure)
    values = pd.DataFrame(runs)
    table = pd.read_csv(folder / "expected.csv", index_col="measure")
    table = table.join(values.mean(axis=1).rename("obtained"), how="outer")
    table["obtained_sd"] = values.std(axis=1)
    noise = 4 * table["sd"] * np.sqrt(1 / values.count(axis=1) + 1 / table["n_seeds"])
    margin = np.where(table.index.str.startswith("age_gap"), 0.15, 0.01 * table["mean"].abs())
    table["bound"] = noise + margin
    gap = (table["obtained"] - table["mean"]).abs()
    # A measure that only one of the two has is a miss.
    table["share"] = (gap / table["bound"]).mask(gap == 0, 0).fillna(np.inf)
    return table


def print_row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", type=Path, nargs="+")
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--csv", type=Path, help="write every measure of every case here")
    asked = parser.parse_args()
    tables = {folder.name: compared(folder, asked.seeds) for folder in asked.folders}
    everything = pd.concat(tables, names=["case"])
    if asked.csv:
        everything.to_csv(asked.csv, float_format="%.5g")

    print_row("Case", "Within the bound", "Widest gap", "famsim", "rsocsim", "Bound")
    print_row(*["---"] * 6)
    for name, table in tables.items():
        widest = table.loc[table["share"].idxmax()]
        within = f"{(table['share'] <= 1).sum()} of {len(table)}"
        figures = (f"{widest[column]:.4g}" for column in ("obtained", "mean"))
        print_row(f"`{name}`", within, f"`{widest.name}`", *figures, f"{widest['bound']:.2g}")
    print()
    print_row("Case", *(f"`{measure}`" for measure in SHOWN))
    print_row(*["---"] * (len(SHOWN) + 1))
    for name, table in tables.items():
        pairs = table.reindex(SHOWN)[["obtained", "mean"]].to_numpy()
        print_row(f"`{name}`", *("" if np.isnan(b) else f"{a:.2f}, {b:.2f}" for a, b in pairs))
    misses = everything[everything["share"] > 1]
    print(f"\nMisses:\n{misses.to_string()}" if len(misses) else "\nNo measure misses.")
    sys.exit(bool(len(misses)))


if __name__ == "__main__":
    main()
