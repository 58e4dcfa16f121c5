"""Parts, progress, stopping, and many plans."""

import os
import signal
import threading
import tracemalloc
from dataclasses import replace
from itertools import count, islice

import numpy as np
import pytest

from famsim_abm.compiled import driver, simulate, simulate_many
from famsim_abm.compiled.open import shards as open_shards
from famsim_abm.core.errors import InputError
from famsim_abm.population.table import Population, table_order
from famsim_abm.workers import local_workers
from tests.compiled.comparing import assert_same, cut_up, plan_of
from tests.strategies import messy_population

SCALED = plan_of(30, start={"couples": 50, "scale_to": 3000})
# Neither would end within a day.
MANY_LINES = plan_of(100, start={"scale_to": 10**11})
ONE_LINE = plan_of(
    2000, start={"couples": 1}, fertility={"tmfr": 12}, mortality={"e0_male": 90, "e0_female": 90}
)


def famsims_threads():
    return [thread for thread in threading.enumerate() if thread.name.startswith("famsim")]


@pytest.mark.parametrize("resumed", [False, True])
def test_parts_hold_whole_lines_and_do_not_depend_on_workers_or_shards(resumed, monkeypatch):
    monkeypatch.setattr(driver, "PERSONS_PER_PART", 1000)
    plan = SCALED
    if resumed:  # many starting households then share a founder
        plan = plan_of(90, start={"couples": 400})
        plan = plan.resumed(simulate(plan.until(1980)).population)
    parts = {}
    whole = simulate(plan, workers=1, on_part=parts.__setitem__).population
    assert list(parts) == list(range(len(parts))) and len(parts) > 3
    assert all(1000 <= len(part) < 1200 for part in list(parts.values())[:-1])
    assert all((table_order(p.rows) == np.arange(len(p))).all() for p in parts.values())
    rows = np.concatenate([part.rows for part in parts.values()])
    assert Population.from_rows(rows, plan.last_year) == whole
    lines = [set(part.rows["founder"]) for part in parts.values()]
    assert sum(map(len, lines)) == len(set.union(*lines))

    for shard_size in (100, 40_000):
        others = {}
        with cut_up(shard_size):
            outcome = simulate(plan, workers=2, keep_population=False, on_part=others.__setitem__)
        assert others == parts and outcome.population is None


@pytest.mark.parametrize("workers", [1, 2])
def test_progress_rises_to_one_and_callbacks_stay_in_the_calling_thread(workers):
    shares, threads = [], set()

    def note(share):
        shares.append(share)
        threads.add(threading.current_thread())

    def take(number, part):
        threads.add(threading.current_thread())

    with cut_up(5_000):
        simulate(SCALED, workers=workers, progress=note, on_part=take)
    assert shares == sorted(shares) and shares[0] < 0.5 and shares[-2] > 0.8 and shares[-1] == 1
    assert threads == {threading.current_thread()}


@pytest.mark.skipif(os.name != "posix", reason="sends itself a signal")
@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize("plan", [MANY_LINES, ONE_LINE], ids=["many lines", "one line"])
def test_ctrl_c_stops_an_endless_run(plan, workers):
    simulate(plan_of())  # compiled first
    for endless in (
        lambda: simulate(plan, workers=workers, keep_population=False),
        lambda: list(simulate_many([plan] * 9, lambda *_: None, workers=workers)),
    ):
        timer = threading.Timer(0.3, signal.raise_signal, [signal.SIGINT])
        with pytest.raises(KeyboardInterrupt):
            timer.start()
            endless()
        timer.join()
        assert not famsims_threads()


def test_memory_does_not_grow_with_the_number_scaled_to(monkeypatch):
    monkeypatch.setattr(driver, "PERSONS_PER_PART", 20_000)
    monkeypatch.setattr(open_shards, "FIRST_ROWS", 4000)

    def peak(persons):
        plan = plan_of(5, start={"scale_to": persons})
        with cut_up(25_000):
            tracemalloc.start()
            outcome = simulate(
                plan, workers=2, keep_population=False, describe=True, on_part=lambda *_: None
            )
            most = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
        assert outcome.tallies.persons[0].sum() == persons
        return most

    peak(250_000)  # compiled first
    assert peak(600_000) < 1.5 * peak(60_000)


@pytest.mark.parametrize("workers", [1, 2])
def test_many_plans_give_what_each_gives_alone(workers):
    plans = [replace(plan, seed=seed) for seed in range(4) for plan in (plan_of(), SCALED)]
    found = dict(simulate_many(plans, lambda *both: both, workers=workers, keep_population=True))
    assert sorted(found) == list(range(len(plans)))
    for position, (plan, outcome) in found.items():
        assert plan is plans[position]
        assert_same(outcome, simulate(plan))


def test_many_plans_are_taken_a_few_at_a_time():
    plan, seeds = plan_of(), count()
    plans = (replace(plan, seed=seed) for seed in seeds)
    summaries = simulate_many(plans, lambda _, outcome: outcome.population, workers=2)
    assert [population for _, population in islice(summaries, 5)] == [None] * 5
    summaries.close()
    assert next(seeds) < 15 and not famsims_threads()


def test_an_error_in_a_summary_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        list(simulate_many([plan_of()] * 5, lambda *_: 1 / 0, workers=2))


def test_no_workers_is_refused():
    with pytest.raises(InputError, match="at least 1"):
        simulate(plan_of(), workers=0)


def test_more_workers_than_cores_start_no_more_threads():
    with local_workers(10**6, "threads") as workers:
        assert workers.count <= os.cpu_count()


@pytest.mark.parametrize(
    ("column", "value"),
    [("age", 110), ("guardian", 5), ("sex", 2), ("marital_status", 4), ("group", 1)],
)
def test_a_broken_population_never_reaches_the_kernel(column, value):
    population = messy_population(1)
    population.rows[column] = value
    with pytest.raises(InputError, match="in the starting population"):
        simulate(plan_of(population=population))
