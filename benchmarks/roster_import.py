"""CPU time and memory of `famsim import` at two sizes, beside pandas copying the same file.

python benchmarks/roster_import.py [--persons 10000000] [--no-pointers]
"""

import argparse
import os
import random
import subprocess
import sys
import tempfile
from itertools import cycle, islice
from pathlib import Path

import numpy as np
import pandas as pd

VILLAGE = Path(__file__).parent.parent / "scenarios" / "village_roster.csv"
COPY = "import sys, pandas; pandas.read_csv(sys.argv[1]).to_csv(sys.argv[2], index=False)"


def write_roster(path: Path, persons: int, pointers: bool) -> None:
    """Copies of the village, each household with its own number and weight."""
    village = pd.read_csv(VILLAGE, dtype=str, keep_default_na=False).drop(columns="weight")
    if not pointers:
        village = village.drop(columns=["spouse", "mother", "father"])
    households = [
        [",".join(row[1:]) for row in members.to_numpy()]
        for _, members in village.groupby("household")
    ]
    rng = random.Random(1)
    lines = (
        f"{number},{member},{weight}\n"
        for number, members in enumerate(cycle(households), 1)
        for weight in [f"{rng.uniform(50, 200):.4f}"]
        for member in members
    )
    with path.open("w", newline="") as file:
        file.write(",".join([*village.columns, "weight"]) + "\n")
        file.writelines(islice(lines, persons))


def measure(*arguments: object) -> tuple[float, float]:
    """CPU seconds and peak gigabytes of one Python process, start-up included."""
    with subprocess.Popen([sys.executable, *map(str, arguments)], stdout=subprocess.DEVNULL) as job:
        _, status, usage = os.wait4(job.pid, 0)
    if status:
        raise SystemExit(f"failed: {arguments}")
    bytes_per_unit = 1 if sys.platform == "darwin" else 1024
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss * bytes_per_unit / 1e9


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--persons", type=int, default=10_000_000, help="the larger size")
    parser.add_argument("--no-pointers", action="store_true", help="derive links from ages")
    options = parser.parse_args()

    print(f"{'persons':>12}{'import, s':>12}{'GB':>8}{'pandas copy, s':>16}{'import / copy':>15}")
    results = []
    for persons in (options.persons // 10, options.persons):
        with tempfile.TemporaryDirectory() as folder:
            roster, people, copy = (Path(folder, f"{n}.csv") for n in ("roster", "people", "copy"))
            write_roster(roster, persons, not options.no_pointers)
            seconds, memory = measure("-m", "famsim_abm", "import", roster, "-o", people)
            plain, _ = measure("-c", COPY, roster, copy)
        results.append((seconds, memory))
        print(f"{persons:>12,}{seconds:>12.1f}{memory:>8.2f}{plain:>16.1f}{seconds / plain:>15.1f}")
    time_ratio, memory_ratio = np.divide(results[1], results[0])
    print(f"Ten times the persons: {time_ratio:.1f} times the time, {memory_ratio:.1f} the memory.")


if __name__ == "__main__":
    main()
