"""Speed and memory of the closed model, with households and all yearly tallies.

python benchmarks/closed.py [--large]

The job is the scenario below, with kin counted in its last year. Speeds are ratios to the yardstick
in the same run, as medians and ranges over the rounds. Memory is the peak of a process of its own.
`--large` adds ten million persons through 100 years.
"""

import argparse
import resource
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from statistics import median
from time import perf_counter, process_time

from compiled import ratio
from yardstick import person_years_per_second

ROUNDS = 7
PERSONS = 300_000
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


def engine_speed(plan, threads: int) -> tuple[float, float]:
    """Person-years per CPU second, and per second on the clock."""
    from famsim_abm.compiled import simulate

    cpu, clock = process_time(), perf_counter()
    tallies = simulate(plan, workers=threads, keep_population=False).tallies
    cpu, clock = process_time() - cpu, perf_counter() - clock
    person_years = tallies.persons[:-1].sum()
    return person_years / cpu, person_years / clock


def whole_run(persons: int) -> str:
    from famsim_abm import run

    began = perf_counter()
    yearly = run(scenario_of(persons), engine="compiled", keep_population=False).yearly
    seconds, peak = perf_counter() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return (
        f"{persons:,} persons, {yearly['persons'].iloc[-1]:,} at the end, on all cores: "
        f"{seconds:.1f} s and {peak / 1e6:.2f} GB"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--large", action="store_true", help="also run ten million persons")
    sizes = [250_000, 1_000_000] + [10_000_000] * parser.parse_args().large

    for persons in sizes:  # first, since a child's peak starts from its parent's
        with ProcessPoolExecutor(1, get_context("spawn")) as process:
            print(process.submit(whole_run, persons).result())

    plan = scenario_of(PERSONS).plan
    engine_speed(scenario_of(1000).plan, 1)  # loads the kernel
    rounds = [
        (person_years_per_second(), *engine_speed(plan, 1), engine_speed(plan, 2)[1])
        for _ in range(ROUNDS)
    ]
    yardstick, one, one_by_clock, two_by_clock = zip(*rounds, strict=True)
    print(f"yardstick: {median(yardstick):,.0f} person-years per CPU second")
    print(f"one thread: {median(one):,.0f}, or {ratio(one, yardstick)} of the yardstick")
    print(f"two threads: {ratio(two_by_clock, one_by_clock)} times one, by the clock")


if __name__ == "__main__":
    main()
