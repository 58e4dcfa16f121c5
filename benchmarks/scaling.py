"""CPU time and peak memory of each command at two sizes, the second ten times the first.

python benchmarks/scaling.py [--persons N] [COMMAND ...]

Each is a process of its own, start-up included, so a ratio near 10 or below is in proportion.
Where commands are named, only they and the runs that they read are made.
"""

import argparse
import shlex
import shutil
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from roster_import import measure, write_roster

SCENARIOS = Path(__file__).parent.parent / "scenarios"
OPEN = "rural-india --set start.couples={couples}"
CLOSED = "northwest-europe --set start.persons={founders}"
COMMANDS = [
    f"run {OPEN} --until 1971 -o open",
    f"run {OPEN} --resume open -o resumed",
    f"run {OPEN} --population parquet -o open-parts",
    f"run {CLOSED} --until 1710 -o closed",
    f"run {CLOSED} --until 1720 --resume closed -o closed-resumed",
    f"run {CLOSED} --until 1710 --population parquet -o closed-parts",
    f"run {CLOSED} --until 1710 --socsim-files --no-report -o as-socsim",
    f"run {OPEN} --replicates 2 -o replicates",
    f"compare {CLOSED} {CLOSED.split()[0]} --set-b residence.lodging=0 --replicates 2 -o compared",
    "trace closed",
    "export closed -o closed.ged",
    "import roster.csv -o people.csv",
    "describe roster.csv",
    "socsim socsim/parish.sup -o parish",
    "project --country Examplia --data examplia --households examplia/households.csv --to 2050 "
    "--sample {founders} -o projected",
]


def write_inputs(persons: int) -> None:
    write_roster(Path("roster.csv"), persons, pointers=True)
    for name in ("socsim", "examplia"):
        shutil.copytree(SCENARIOS / name, name)
    founders = np.zeros((persons // 5, 14), int)
    founders[:, 0] = np.arange(len(founders)) + 1
    founders[:, 1], founders[:, 2] = founders[:, 0] % 2, 1
    founders[:, 4] = np.random.default_rng(1).integers(600, 1201, len(founders))
    np.savetxt("socsim/start.opop", founders, "%d")
    Path("socsim/start.omar").write_text("")


def costs(commands: list[str], persons: int) -> list[tuple[float, float]]:
    sizes = {"couples": persons // 60, "founders": persons // 2}
    with TemporaryDirectory() as folder, chdir(folder):
        write_inputs(persons)
        return [measure("-m", "famsim_abm", *shlex.split(c.format(**sizes))) for c in commands]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--persons", type=int, default=100_000, help="roughly, in the smaller")
    parser.add_argument("names", nargs="*", metavar="COMMAND")
    asked = parser.parse_args()
    commands = [
        command
        for command in COMMANDS
        if not asked.names or command.split()[0] in asked.names or command.endswith("-o closed")
    ]
    small, large = (costs(commands, asked.persons * times) for times in (1, 10))
    for command, (seconds, memory), (more_seconds, more_memory) in zip(
        commands, small, large, strict=True
    ):
        print(
            f"{seconds:5.1f} s x {more_seconds / seconds:4.1f}   "
            f"{memory:4.2f} GB x {more_memory / memory:4.1f}   {command}"
        )


if __name__ == "__main__":
    main()
