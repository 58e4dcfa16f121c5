"""Speed of the compiled engine, as ratios to the yardstick measured in the same run.

python benchmarks/compiled.py [--against FOLDER] [--starsim PYTHON]

The job is rural India from 1951 to 1981, resampled from a pool, with all yearly tallies. The
things compared take turns, and each ratio is given as its median and range over the rounds.
"""

import argparse
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import cache
from multiprocessing import get_context
from statistics import median
from time import perf_counter, process_time

from yardstick import person_years_per_second

ROUNDS = 11
PERSONS = 2_000_000

FEATURES = {
    "stopping": {"sons": 2},
    "fertility.spread": 0.3,
    "fertility.infant_death_ends_rest": True,
    "partition.rule": "stem",
    "partition.wait_for_first_child": True,
}

STARSIM = """
import time, starsim as ss
modules = [ss.Pregnancy(fertility_rate=150), ss.Deaths(death_rate=20)]
def speed(persons):
    sim = ss.Sim(n_agents=persons, start=1951, stop=1980, dt=1, demographics=modules, verbose=0)
    sim.init()
    began = time.process_time()
    sim.run()
    return sim.results.n_alive.values.sum() / (time.process_time() - began)
print(ss.__version__, max(speed(100_000), speed(1_000_000)))
"""


@cache
def from_1951(with_features: bool):
    from famsim_abm import Scenario
    from famsim_abm.compiled import simulate

    settings = {"start.couples": 1000} | (FEATURES if with_features else {})
    plan = Scenario.load("rural-india").with_settings(settings).plan
    return replace(plan.resumed(simulate(plan.until(1951)).population), scale_to=PERSONS)


def engine_speed(threads: int = 1, with_features: bool = False) -> tuple[float, float]:
    return speed_of(from_1951(with_features), threads)


def speed_of(plan, threads: int) -> tuple[float, float]:
    """Person-years per CPU second, and per second on the clock."""
    from famsim_abm.compiled import simulate
    from famsim_abm.scenario.resources import projected_growth

    projected_growth(plan)  # `run` has made this by now, for its check of memory
    cpu, clock = process_time(), perf_counter()
    tallies = simulate(plan, workers=threads, keep_population=False).tallies
    cpu, clock = process_time() - cpu, perf_counter() - clock
    person_years = tallies.persons[:-1].sum()
    return person_years / cpu, person_years / clock


def look_for_famsim_in(folder: str) -> None:
    sys.path.insert(0, folder)


def imported_from() -> str:
    import famsim_abm

    return famsim_abm.__file__


def against_another_version(folder: str) -> None:
    with ProcessPoolExecutor(1, get_context("spawn"), look_for_famsim_in, [folder]) as other:
        assert other.submit(imported_from).result() != imported_from(), f"no famsim in {folder}"
        for label, job in (("the paper's rules", (1, False)), ("more rules", (1, True))):
            rounds = [
                (engine_speed(*job)[0], other.submit(engine_speed, *job).result()[0])
                for _ in range(ROUNDS)
            ]
            print(f"{label}: {ratio(*zip(*rounds, strict=True))} of the other version")


def ratio(speeds, others) -> str:
    ratios = [speed / other for speed, other in zip(speeds, others, strict=True)]
    return f"{median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})"


def starsim_speed(python: str) -> tuple[str, float] | None:
    if subprocess.run([python, "-c", "import starsim"], capture_output=True).returncode:
        return None
    output = subprocess.run([python, "-c", STARSIM], stdout=subprocess.PIPE, text=True, check=True)
    version, speed = output.stdout.split()[-2:]
    return version, float(speed)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--against", metavar="FOLDER", help="a checkout of another version, to time side by side"
    )
    parser.add_argument(
        "--starsim", default=sys.executable, metavar="PYTHON", help="a Python that has Starsim"
    )
    arguments = parser.parse_args()

    rounds = [
        (person_years_per_second(), *engine_speed(), engine_speed(2)[1], engine_speed(1, True)[0])
        for _ in range(ROUNDS)
    ]
    yardstick, one, one_by_clock, two_by_clock, featured = zip(*rounds, strict=True)
    print(f"yardstick: {median(yardstick):,.0f} person-years per CPU second")
    print(f"one thread: {median(one):,.0f}, or {ratio(one, yardstick)} of the yardstick")
    print(f"two threads: {ratio(two_by_clock, one_by_clock)} times one, by the clock")
    print(f"stem rule, stopping and multipliers: {ratio(featured, yardstick)} of the yardstick")
    if arguments.against:
        against_another_version(arguments.against)
    if starsim := starsim_speed(arguments.starsim):
        print(f"Starsim {starsim[0]}: {starsim[1] / median(yardstick):.3f} of the yardstick")
    else:
        print("Starsim is not installed")


if __name__ == "__main__":
    main()
