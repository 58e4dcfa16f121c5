"""Speed of `famsim socsim`, whole command included, as a ratio to the yardstick.

python benchmarks/socsim.py FOLDER [--founders N] [--rounds N] [OPTION OF THE COMMAND ...]

FOLDER has a project of one segment of 200 years, as `run.sup` with the rate files `fert` and
`mort`. It is run from a larger start: as it is, as 200 yearly segments with a copy of the files
for each, and with rates that also differ a little from year to year.
"""

import argparse
import json
import re
import resource
import shutil
import subprocess
import sys
from collections import Counter
from importlib import import_module
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from time import perf_counter, process_time

YEARS = 200
# Each stage's functions. One that is called within another counts only for itself.
STAGES = {
    "reading": ["socsim.translation:read_supervisory", "socsim.translation:start_files"],
    "translating": ["socsim.translation:Project.__init__", "socsim.translation:Project.scenario"],
    "resolving": ["scenario.resolver:Resolver.plan", "scenario.resources:projected_growth"],
    "simulating": ["cli.run:_simulate"],
    "SOCSIM's files": ["socsim.output:Output.write"],
    "tables": ["results:Results.write_into", "cli.run:_print_summary"],
    "report": ["report.run:report_page", "report.page:Page.write_into"],
}


def write_projects(case: Path, folder: Path, founders: int) -> dict[str, Path]:
    import numpy as np

    pids = np.arange(1, founders + 1)
    rows = np.zeros((founders, 14), int)
    rows[:, 0], rows[:, 1], rows[:, 2] = pids, pids % 2, 1
    rows[:, 4] = np.random.default_rng(1).integers(600, 1201, founders)
    np.savetxt(folder / "init.opop", rows, "%d")
    (folder / "init.omar").touch()

    options = (case / "run.sup").read_text().partition("duration")[0]
    projects = {}
    for name, segments, change in (("one", 1, 0), ("equal", YEARS, 0), ("differing", YEARS, 1e-5)):
        text = re.sub(r"segments +1", f"segments {segments}", options)
        for year in range(segments):
            text += f"duration {12 * YEARS // segments}\n"
            for kind in ("fert", "mort"):
                rates = re.sub(
                    r"(?m)^(\d+ \d+) (\S+)$",
                    lambda row, f=1 - change * year: f"{row[1]} {float(row[2]) * f:.8g}",
                    (case / kind).read_text(),
                )
                (folder / f"{name}-{kind}{year}").write_text(rates)
                text += f"include {name}-{kind}{year}\n"
            text += "run\n"
        projects[name] = folder / f"{name}.sup"
        projects[name].write_text(text)
    return projects


def timed(command: list[str]) -> tuple[float, float, str]:
    """Seconds of CPU and on the clock, and the last line printed."""
    shutil.rmtree(command[command.index("-o") + 1], ignore_errors=True)
    before, began = resource.getrusage(resource.RUSAGE_CHILDREN), perf_counter()
    printed = subprocess.run([sys.executable, *command], capture_output=True, text=True)
    if printed.returncode:
        sys.exit(printed.stderr)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return sum(after[:2]) - sum(before[:2]), perf_counter() - began, printed.stdout.splitlines()[-1]


def run_in_stages(arguments: list[str]) -> None:
    """Run the command in this process, and print each stage's CPU seconds."""
    spent: Counter[str] = Counter()

    def counting(stage, function):
        def counted(*args, **kwargs):
            began, within = process_time(), spent.total()
            try:
                return function(*args, **kwargs)
            finally:
                spent[stage] += process_time() - began - (spent.total() - within)

        return counted

    for stage, places in STAGES.items():
        for module, _, path in (place.partition(":") for place in places):
            owner, (*classes, name) = import_module(f"famsim_abm.{module}"), path.split(".")
            owner = getattr(owner, classes[0]) if classes else owner
            setattr(owner, name, counting(stage, getattr(owner, name)))
    spent["imports"] = process_time()
    try:
        import_module("famsim_abm.cli").main(arguments)
    except SystemExit as exit_:
        if exit_.code:
            raise
    print(json.dumps({**spent, "other": process_time() - spent.total()}))


def main() -> None:
    import pandas as pd
    from yardstick import person_years_per_second

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", type=Path)
    parser.add_argument("--founders", type=int, default=140_000)
    parser.add_argument("--rounds", type=int, default=5)
    asked, further = parser.parse_known_args()
    with TemporaryDirectory() as scratch:
        output = Path(scratch, "output")
        commands = {
            name: ["socsim", str(path), "-o", str(output), *further]
            for name, path in write_projects(asked.case, Path(scratch), asked.founders).items()
        }
        timed(["-m", "famsim_abm", *commands["one"]])  # compiles the engine
        rounds: dict[str, list[tuple[float, ...]]] = {name: [] for name in commands}
        for _ in range(asked.rounds):
            for name, command in commands.items():
                yardstick = person_years_per_second()
                cpu, clock, _ = timed(["-m", "famsim_abm", *command])
                lived = pd.read_csv(output / "yearly.csv")["persons"][:-1].sum()
                rounds[name].append((lived / YEARS, cpu, clock, lived / cpu / yardstick))
        for name, command in commands.items():
            living, cpu, clock, ratio = map(median, zip(*rounds[name], strict=True))
            ratios = [figures[-1] for figures in rounds[name]]
            print(
                f"{name}: {living:,.0f} living; {cpu:.2f} s of CPU, {clock:.2f} s on the "
                f"clock; {ratio:.3f} of the yardstick ({min(ratios):.3f} to {max(ratios):.3f})"
            )
            stages = json.loads(timed([__file__, "--in-stages", *command])[2])
            print("  " + ", ".join(f"{stage} {seconds:.2f}" for stage, seconds in stages.items()))


if __name__ == "__main__":
    if sys.argv[1:2] == ["--in-stages"]:
        run_in_stages(sys.argv[2:])
    else:
        main()
