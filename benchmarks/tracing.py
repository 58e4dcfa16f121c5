"""How long a trace takes beside the run that it looks into: python benchmarks/tracing.py"""

from time import process_time

from famsim_abm import Scenario, run
from famsim_abm.compiled import simulate
from famsim_abm.tracing import trace

SCALE_TO = 20_000_000


def seconds(work):
    start = process_time()
    work()
    return process_time() - start


def main():
    scenario = Scenario.load("rural-india").with_settings({"start.couples": 2000})
    # A smaller run from the same pool holds the first copies of the larger one's households.
    small = run(scenario.with_settings({"start.scale_to": 500_000}), engine="compiled")
    row = small.population.to_frame().query("origin == 'born' and household != founder").iloc[0]

    def scaled(persons):
        return scenario.with_settings({"start.scale_to": persons})

    whole = seconds(lambda: simulate(scaled(SCALE_TO).plan, keep_population=False))
    print(f"{whole:5.1f} s of processor time  the compiled run, scaled to {SCALE_TO:,}")
    for label, persons, ids in (
        ("a person's whole id", SCALE_TO, {"person": row["person"]}),
        ("the same, in a run 100 times larger", 100 * SCALE_TO, {"person": row["person"]}),
        ("a household, with its founder", SCALE_TO, row[["household", "founder"]].to_dict()),
        ("a household, searched for", SCALE_TO, {"household": row["household"]}),
    ):
        taken = seconds(lambda persons=persons, ids=ids: str(trace(scaled(persons), **ids)))
        print(f"{taken:5.1f} s, {taken / whole:.2f} of the run     {label}")


if __name__ == "__main__":
    main()
