"""Speed of the whole of `famsim run` on one thread, as a ratio to the yardstick.

python benchmarks/command.py [--couples 20000] [--rounds 7]

The job is rural India's burn-in: so many couples, followed for 150 years. Start-up is left aside,
since a first run that is not timed imports and compiles. The command and the yardstick take turns,
in CPU time, and each figure is given as its median and range over the rounds.
"""

import argparse
import io
import sys
from collections import Counter
from contextlib import ExitStack, redirect_stderr, redirect_stdout, suppress
from pathlib import Path
from pkgutil import resolve_name
from statistics import median
from tempfile import TemporaryDirectory
from time import process_time
from unittest.mock import patch

from yardstick import person_years_per_second

from famsim_abm import Results
from famsim_abm.cli.app import main as famsim

SIMULATION, REST = "simulation", "the rest"
# The functions whose time is each part's, less that of any others of these that they call.
PARTS = {
    SIMULATION: ["compiled.open.shards.LineShard.run"],
    "household types and kin": ["compiled.shards.composition_of_block"],
    "gathering and sorting rows": [
        "compiled.open.simulation.GatheredLines.add",
        "compiled.open.simulation.GatheredLines.take",
    ],
    "population.csv": ["results.results.write_population"],
    "the other tables": ["results.results.Results.write_into"],
    "checksums": ["files.output.checksum"],
    "the report": ["report.run.report_page", "report.page.Page.write_into"],
}


def timed_run(arguments: list[str]) -> tuple[int, Counter]:
    """The person-years simulated, and the seconds of each part."""
    seconds, within = Counter(), [REST]

    def timed(part, function):
        def call(*given, **named):
            within.append(part)
            began = process_time()
            try:
                return function(*given, **named)
            finally:
                spent = process_time() - began
                seconds[within.pop()] += spent
                seconds[within[-1]] -= spent

        return call

    with ExitStack() as stack:
        folder = Path(stack.enter_context(TemporaryDirectory()), "run")
        for part, names in PARTS.items():
            for name in (f"famsim_abm.{name}" for name in names):
                stack.enter_context(patch(name, timed(part, resolve_name(name))))
        stack.enter_context(patch.object(sys, "argv", ["famsim", *arguments, "-o", str(folder)]))
        said, began = io.StringIO(), process_time()
        with redirect_stdout(said), redirect_stderr(said), suppress(SystemExit):
            famsim()
        seconds[REST] += process_time() - began
        assert folder.exists(), said.getvalue()
        (folder / "population.csv").unlink()  # so that it is not read back
        return int(Results.load(folder).tallies.persons[:-1].sum()), seconds


def spread(values: list[float], form: str) -> str:
    return f"{median(values):{form}} ({min(values):{form}} to {max(values):{form}})"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--couples", type=int, default=20_000)
    parser.add_argument("--rounds", type=int, default=7)
    options = parser.parse_args()
    arguments = ["run", "rural-india", "--set", f"start.couples={options.couples}"]
    arguments += ["--until", "1941", "--engine", "compiled", "--workers", "1"]

    timed_run(arguments)
    rounds = [(person_years_per_second(), *timed_run(arguments)) for _ in range(options.rounds)]
    print(f"{rounds[0][1]:,} person-years")
    without_report = [part for part in (*PARTS, REST) if part != "the report"]
    for label, parts in (
        ("the simulation alone", [SIMULATION]),
        ("the command without its report", without_report),
        ("the command with its report", [*PARTS, REST]),
    ):
        ratios = [done / sum(spent[p] for p in parts) / speed for speed, done, spent in rounds]
        print(f"{label}: {spread(ratios, '.2f')} of the yardstick")
    for part in (*PARTS, REST):
        times = [spent[part] for *_, spent in rounds]
        shares = [spent[part] / spent.total() for *_, spent in rounds]
        print(f"  {part:28}{spread(times, '.2f')} s, {spread(shares, '.0%')}")


if __name__ == "__main__":
    main()
