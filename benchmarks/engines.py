"""The size of run at which the compiled engine overtakes the agents, for `--engine auto`.

python benchmarks/engines.py

Each run is timed in CPU seconds, in a new process that finds the kernel on disk, and then again in
that process, where everything is loaded.
"""

import os
from multiprocessing import get_context
from time import process_time

SIZES = {
    "rural-india": ("start.couples", (1, 5, 20)),
    "northwest-europe": ("start.persons", (20, 100, 400)),
}


def seconds(preset: str, settings: dict[str, int], engine: str) -> tuple[int, float, float]:
    """Return the run's person-years, and its seconds the first time and the second."""
    from famsim_abm import Scenario, run

    scenario = Scenario.load(preset).with_settings(settings)
    scenario.plan  # noqa: B018 - solving the rates is the same for both engines
    times = [process_time()]
    for _ in range(2):
        results = run(scenario, engine=engine, workers=1)
        results.tables  # noqa: B018
        times.append(process_time())
    return int(results.tallies.persons[:-1].sum()), times[1] - times[0], times[2] - times[1]


def main() -> None:
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # or its idle threads would count as work
    with get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        for preset, (setting, sizes) in SIZES.items():
            pool.apply(seconds, (preset, {setting: sizes[0]}, "compiled"))  # may have to compile
            for size in sizes:
                for engine in ("agents", "compiled"):
                    work, first, again = pool.apply(seconds, (preset, {setting: size}, engine))
                    print(
                        f"{preset}, {work:,} person-years, {engine}: {first:.2f} s, {again:.2f} s"
                    )


if __name__ == "__main__":
    main()
