"""Speed and memory of the Mesa engine at two sizes, and how soon `famsim --help` answers.

python benchmarks/agents.py [PERSONS ...]
"""

import gc
import resource
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from statistics import median
from time import perf_counter, process_time

from yardstick import person_years_per_second

YEARS = 10
ROUNDS = 9  # at the first size; one at the others


def peak_bytes() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    )


def measure(persons: int) -> tuple[float, float]:
    """Person-years per CPU second of stepping from 1951, and peak bytes per person."""
    from famsim_abm import FamsimModel, Scenario

    scenario = Scenario.load("rural-india").with_settings({"start.scale_to": persons})
    model = FamsimModel(scenario)
    model.run_until(1950)
    bytes_before = peak_bytes()
    model.run_until(1951)
    gc.collect()  # or the first years would pay for building the agents
    began = process_time()
    model.run_until(1951 + YEARS)
    seconds = process_time() - began
    final = len(model.population)
    person_years = model.tallies.between(1951, 1950 + YEARS).persons.sum()
    return person_years / seconds, (peak_bytes() - bytes_before) / final


def seconds_for_help() -> float:
    began = perf_counter()
    subprocess.run([sys.executable, "-m", "famsim_abm", "--help"], check=True, capture_output=True)
    return perf_counter() - began


def main() -> None:
    sizes = [int(size) for size in sys.argv[1:]] or [100_000, 1_000_000]
    # A fresh process for each measurement, so that none inherits another's peak memory.
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        for persons in sizes:
            ratios = []
            for _ in range(ROUNDS if persons == sizes[0] else 1):
                yardstick = pool.submit(person_years_per_second).result()
                speed, memory = pool.submit(measure, persons).result()
                ratios.append(speed / yardstick)
            print(
                f"{persons:>9,} persons: {median(ratios):.4f} of the yardstick "
                f"({min(ratios):.4f} to {max(ratios):.4f}), {memory:,.0f} bytes per person"
            )
    print(f"famsim --help: {min(seconds_for_help() for _ in range(5)):.2f} s")


if __name__ == "__main__":
    main()
