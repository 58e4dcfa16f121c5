"""Time to classify one and ten million persons, to show that it grows in proportion.

python benchmarks/classification.py [--persons 10000000]
"""

import argparse
import time

from famsim_abm import Scenario, run
from famsim_abm.measures import Composition, classify_households, relationship_to_head
from famsim_abm.population.resampling import Resampling

MEASURES = {
    "classify_households": classify_households,
    "relationship_to_head": relationship_to_head,
    "Composition.of (both, and kin)": Composition.of,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--persons", type=int, default=10_000_000, help="the larger size")
    largest = parser.parse_args().persons

    pool = run(Scenario.load("rural-india"), engine="agents").population
    sizes = (largest // 10, largest)
    seconds: dict[str, list[tuple[float, float]]] = {name: [] for name in MEASURES}
    for size in sizes:
        population = Resampling.to_size(pool, size, seed=1).build()
        for name, measure in MEASURES.items():
            elapsed, processor = time.perf_counter(), time.process_time()
            measure(population)
            seconds[name].append((time.perf_counter() - elapsed, time.process_time() - processor))

    print(f"{'persons':44}{sizes[0]:>12,}{sizes[1]:>12,}{'ratio':>8}")
    for name, by_size in seconds.items():
        for clock, small, large in zip(("elapsed", "processor"), *by_size, strict=True):
            print(f"{name:32}{clock:12}{small:>10.1f} s{large:>10.1f} s{large / small:>8.1f}")


if __name__ == "__main__":
    main()
