"""Small commands, as ratios to importing the libraries that they need.

python benchmarks/startup.py [INDICATORS]

Each is a process of its own, timed in CPU seconds. Given the UN's file of indicators, it also sets
the solving of India's rates for 1950-2020 beside running them.
"""

import os
import resource
import subprocess
import sys
from multiprocessing import get_context
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from time import process_time

from compiled import ratio

ROUNDS = 7
TO_CHECK = "import numpy, scipy.optimize, typer, rich.console, pydantic.main, pydantic.fields"
TO_RUN = f"{TO_CHECK}; import pandas, rich.progress"
# Numba loads most of itself only when it is first used.
NUMBA = "from numba.core.registry import cpu_target; cpu_target.target_context.refresh()"
COMMANDS = {
    "check": TO_CHECK,
    "run --no-report --force": f"{TO_RUN}; {NUMBA}",
    "run --no-report --force --until 1800": f"{TO_RUN}; import mesa",  # on the agents
}


def seconds(folder: str, *arguments: str) -> float:
    # The threads of the linear algebra libraries would count their idling as work.
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    command = [sys.executable, *arguments]
    subprocess.run(command, cwd=folder, env=environment, capture_output=True, check=True)
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def solving_and_running(indicators: Path) -> tuple[float, float]:
    from famsim_abm import Scenario
    from famsim_abm.compiled import simulate
    from famsim_abm.scenario.drafts import draft_for_country

    simulate(Scenario.load("rural-india").plan)  # loads the kernel
    scenario = Scenario.from_toml(draft_for_country(indicators, "India", 1950, 2020))
    began = process_time()
    plan = scenario.plan
    solved = process_time()
    simulate(plan, workers=1, keep_population=False)
    return solved - began, process_time() - solved


def main() -> None:
    with TemporaryDirectory() as folder:
        for command, imports in COMMANDS.items():
            jobs = ("-m", "famsim_abm", *command.split()), ("-c", imports)
            rounds = [[seconds(folder, *job) for job in jobs] for _ in range(1 + ROUNDS)]
            ours, theirs = zip(*rounds[1:], strict=True)  # the first may have to compile
            print(f"famsim {command}: {median(ours):.2f} s, {ratio(ours, theirs)} of its imports")
    for indicators in map(Path, sys.argv[1:]):
        # Solutions are cached, so each round has a new process.
        with get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
            rounds = pool.map(solving_and_running, [indicators] * ROUNDS, chunksize=1)
        solving, running = zip(*rounds, strict=True)
        print(f"solving India: {median(solving):.2f} s, {ratio(solving, running)} of running it")


if __name__ == "__main__":
    main()
