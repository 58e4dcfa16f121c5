"""Speed and memory of the closed model, with households and all yearly tallies.

python benchmarks/closed.py [--large]

The job is the scenario below, with kin counted in its last year. Speeds are ratios to the yardstick
in the same run, as medians and ranges over the rounds. Memory is the peak of a process of its own.
`--large` adds ten million persons, and a million whose genealogy goes to Parquet and back.
"""

import argparse
import resource
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from time import perf_counter

from compiled import ratio, speed_of
from roster_import import measure
from yardstick import person_years_per_second

ROUNDS = 7
PERSONS = 300_000
READ = "import sys, famsim_abm as f; assert len(f.read_population(sys.argv[1])) == int(sys.argv[2])"
PERIOD = {
    "years": 100,
    "mortality": {"e0_male": 60, "e0_female": 64},
    "fertility": {"tfr": 2.6, "unmarried": 0.15},
    "marriage": {"mean_age": 26, "age_gap": 3, "age_gap_sd": 3},
    "divorce": {"rate": 0.01},
    "residence": {"with_his_parents": 0.5, "leave_home": 0.05, "lodging": 0.01, "rejoin": 0.2},
    "partition": {"rule": "constant", "probability": 0.05},
}


def scenario_of(persons: int):
    from famsim_abm import Scenario

    start = {"year": 1800, "persons": persons}
    return Scenario.from_dict({"model": "closed", "start": start, "period": [PERIOD]})


def whole_run(persons: int) -> str:
    from famsim_abm import run

    began = perf_counter()
    yearly = run(scenario_of(persons), engine="compiled", keep_population=False).yearly
    seconds, peak = perf_counter() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return (
        f"{persons:,} persons, {yearly['persons'].iloc[-1]:,} at the end, on all cores: "
        f"{seconds:.1f} s and {peak / 1e6:.2f} GB"
    )


def through_parquet(persons: int) -> str:
    import pandas as pd

    with TemporaryDirectory() as folder:
        scenario, output = Path(folder, "closed.toml"), Path(folder, "run")
        scenario_of(persons).save(scenario)
        command = ("run", scenario, "--population", "parquet", "--no-report", "-o", output)
        seconds, peak = measure("-m", "famsim_abm", *command)
        size = sum(part.stat().st_size for part in output.rglob("*.parquet"))
        yearly = pd.read_csv(output / "yearly.csv")
        died = pd.read_parquet(output / "genealogy", columns=["died"])["died"]
        assert len(died) == persons + yearly["births"].sum()
        assert died.notna().sum() == yearly["deaths"].sum()
        read_seconds, read_peak = measure("-c", READ, output / "population", died.isna().sum())
    return (
        f"{len(died):,} who ever lived, as {size / 1e9:.2f} GB of Parquet: run in {seconds:.0f} s "
        f"of CPU and {peak:.2f} GB, read in {read_seconds:.0f} s and {read_peak:.1f} GB"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--large", action="store_true", help="also the two large runs")
    is_large = parser.parse_args().large
    sizes = [250_000, 1_000_000] + [10_000_000] * is_large

    for persons in sizes:  # first, since a child's peak starts from its parent's
        with ProcessPoolExecutor(1, get_context("spawn")) as process:
            print(process.submit(whole_run, persons).result())
    if is_large:
        with ProcessPoolExecutor(1, get_context("spawn")) as process:
            print(process.submit(through_parquet, 1_000_000).result())

    plan = scenario_of(PERSONS).plan
    speed_of(plan, 1)  # loads all that is compiled
    rounds = [
        (person_years_per_second(), *speed_of(plan, 1), speed_of(plan, 2)[1]) for _ in range(ROUNDS)
    ]
    yardstick, one, one_by_clock, two_by_clock = zip(*rounds, strict=True)
    print(f"yardstick: {median(yardstick):,.0f} person-years per CPU second")
    print(f"one thread: {median(one):,.0f}, or {ratio(one, yardstick)} of the yardstick")
    print(f"two threads: {ratio(two_by_clock, one_by_clock)} times one, by the clock")


if __name__ == "__main__":
    main()
