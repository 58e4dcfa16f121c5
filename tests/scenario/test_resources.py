"""What a run may take of the machine: memory, cores, and the compiler."""

import os
import sys
from dataclasses import replace

import loky
import numba
import pytest

from famsim_abm import InputError, Person, Scenario, compile_cache, run
from famsim_abm.compiled import simulate
from famsim_abm.core.codes import GroupFrom
from famsim_abm.experiments import replicate
from famsim_abm.experiments.batch import Runner
from famsim_abm.numba_glue import caching
from famsim_abm.rates.closed.migration import GroupMoves
from famsim_abm.rules.hazard import Hazard
from famsim_abm.scenario.closed.circle_starts import first_circles
from famsim_abm.scenario.resources import check_memory, choose_engine, projected_growth
from famsim_abm.workers import worker_count

MOVING = """
model = "closed"
start = { year = 1900, persons = 2000 }
groups.a = { share = 1, fertility.tfr = 1.5, group_moves.to.b = 0.1 }
groups.b = { share = 0, fertility.tfr = 7 }
[[period]]
years = 300
mortality = { e0_male = 70, e0_female = 74 }
"""


def closed(start, more=""):
    return f'model = "closed"\nstart = {{ {start} }}\n[[period]]\nyears = 20\n{more}'


def plan_of(text):
    return Scenario.from_toml(text).plan


@pytest.fixture
def many_cores(monkeypatch):
    monkeypatch.setattr(os, "cpu_count", lambda: 128)
    monkeypatch.setattr(loky, "cpu_count", lambda: 128)


def test_the_guard_counts_the_workers_that_are_used(many_cores):
    plan = plan_of(closed("persons = 100_000_000, circle_size = 500_000"))
    assert check_memory(plan, "compiled", 4, False, workers=1) == 1
    fitting = check_memory(plan, "compiled", 4, False, workers=None)
    assert 1 < fitting < 128
    assert check_memory(plan, "compiled", 4, False, workers=fitting) == fitting
    with pytest.raises(InputError, match=f"with {fitting + 1} workers.*Use --workers {fitting},"):
        check_memory(plan, "compiled", 4, False, workers=fitting + 1)


def test_workers_without_a_circle_take_no_memory(many_cores):
    plan = plan_of(closed("persons = 1_000_000, circle_size = 1_000_000"))
    assert check_memory(plan, "compiled", 4, False, workers=128) == 128


def test_a_run_says_when_the_limit_leaves_cores_idle(many_cores):
    scenario = Scenario.from_toml(closed("persons = 2000, circle_size = 100"))
    results = run(scenario, engine="compiled", max_memory=0.005)
    assert "of 128 cores were used" in " ".join(results.notes)
    assert results.yearly.equals(run(scenario, engine="compiled", workers=1).yearly)


def test_each_worker_of_an_experiment_holds_a_whole_run(many_cores):
    plan = plan_of(closed("persons = 1_000_000, circle_size = 1_000_000"))
    Runner(workers=64).check(plan, runs=2)
    with pytest.raises(InputError, match="with 64 workers"):
        Runner(workers=64).check(plan, runs=100)
    (runner := Runner()).check(plan, runs=100)
    assert runner._worker_count() < 5 and "of 128 cores" in " ".join(runner.notes)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux has control groups")
@pytest.mark.parametrize(
    "files",
    [
        {"cpu.max": "300000 100000"},
        {"cpu/cpu.cfs_quota_us": "250000", "cpu/cpu.cfs_period_us": "100000"},
    ],
)
def test_workers_keep_to_a_containers_quota_and_to_the_affinity(files, tmp_path, monkeypatch):
    (tmp_path / "cpu").mkdir()
    for name, text in files.items():
        (tmp_path / name).write_text(text)

    def moved(function):
        return lambda path, *rest: function(path.replace("/sys/fs/cgroup", str(tmp_path)), *rest)

    with monkeypatch.context() as patch:
        patch.setattr(loky.backend.context, "open", moved(open), raising=False)
        patch.setattr(os.path, "exists", moved(os.path.exists))
        patch.setattr(os, "cpu_count", lambda: 128)
        counts = []
        for allowed in (128, 2):
            patch.setattr(os, "sched_getaffinity", lambda _, n=allowed: set(range(n)))
            counts += [worker_count(), worker_count(100)]
    assert counts == [3, 3, 2, 2]


def test_growth_after_a_move_between_groups_is_refused():
    with pytest.raises(InputError, match="over the limit"):
        run(Scenario.from_toml(MOVING), progress=pytest.fail)


@pytest.mark.parametrize("kind", ["alone", "with the family", "by duration", "at birth"])
def test_the_projection_follows_people_into_another_group(kind):
    changes = {"period.1.years": 70, "groups.a.group_moves.to.b": 0.02}
    changes["groups.a.group_moves.family_follows"] = kind == "with the family"
    plan = Scenario.from_toml(MOVING).with_settings(changes).plan
    a, b = plan.periods[0].regimes
    if kind == "by duration":
        hazards = tuple(Hazard.of_years([rate] * 111, by_duration=True) for rate in (0, 0.02))
        a = replace(a, group_moves=GroupMoves(((hazards,) * 4,) * 2))
    elif kind == "at birth":
        births = replace(a.fertility, childs_group_from=GroupFrom.FIXED, childs_group=1)
        a = replace(a, group_moves=GroupMoves(), fertility=births)
    plan = replace(plan, periods=(replace(plan.periods[0], regimes=(a, b)),))
    simulated = simulate(plan, keep_population=False).tallies.persons[-1].sum()
    assert simulated > 1.5 * 2000  # without the moves it would halve
    assert projected_growth(plan).final == pytest.approx(simulated, rel=0.2)


@pytest.mark.parametrize(
    "text",
    [
        closed("persons = 100_000_000_000"),
        closed("persons = 100, scale_to = 100_000_000_000"),
        closed("persons = 100, scale_to = 1_000_000_000, circle_size = 1_000_000_000"),
        closed("couples = 1_000_000_000"),
        closed("persons = 100", "migration.net = 1e9"),
        "start = { couples = 100, scale_to = 100_000_000_000 }\n[[period]]\nyears = 20",
    ],
)
def test_a_population_beyond_reach_is_refused_by_every_command(famsim, tmp_path, text):
    (tmp_path / "s.toml").write_text(text)
    commands = [["check"], ["run"], ["run", "--replicates", 2], ["compare", "s.toml"]]
    for command in commands + [["trace"]] * ("closed" in text):
        refused = famsim(*command, "s.toml")
        assert refused.status == 2 and "is projected to reach" in refused.err


def test_millions_of_circles_are_not_made_before_their_turn():
    starts, _ = first_circles(plan_of(closed("persons = 10_000_000_001, circle_size = 2")))
    assert len(starts) == 5_000_000_000
    assert [(s.number, s.persons) for s in starts[-2:]] == [
        (len(starts) - 2, 2),
        (len(starts) - 1, 3),
    ]


@pytest.mark.parametrize(
    ("loaded", "on_disk", "expected"),
    [
        ((), (), "aaac"),
        ((), ("open",), "aacc"),
        (("open",), (), "accc"),
        (("closed",), ("closed",), "aaac"),
    ],
)
def test_auto_takes_a_kernel_that_is_at_hand(monkeypatch, loaded, on_disk, expected):
    monkeypatch.setattr(compile_cache, "kernels_loaded", dict.fromkeys(loaded))
    monkeypatch.setattr(caching, "is_kernel_on_disk", on_disk.__contains__)
    village = Scenario.load("rural-india")
    plans = [village.with_settings({"start.couples": n}).plan for n in (1, 4, 20, 200)]
    assert "".join(choose_engine(plan)[0] for plan in plans) == expected


def test_auto_leaves_patched_agents_their_run_whatever_is_cached(monkeypatch):
    monkeypatch.setattr(compile_cache, "kernels_loaded", {"closed": None})
    plan = plan_of(closed("persons = 1000"))
    assert choose_engine(plan) == "compiled"
    monkeypatch.setattr(Person, "death_probability", lambda person: 0)
    assert choose_engine(plan) == "agents"


def test_without_the_compiler_the_agents_give_the_same_results(famsim, monkeypatch):
    scenario = Scenario.from_toml(closed("persons = 250")).with_settings({"households.every": 10})
    compiled, repeated = run(scenario, engine="compiled"), replicate(scenario, 2)
    monkeypatch.setattr(numba.config, "DISABLE_JIT", 1)
    results, again = run(scenario), replicate(scenario, 2)
    assert results.engine == "agents"
    assert all(table.equals(results.tables[name]) for name, table in compiled.tables.items())
    assert again.tables["runs"].equals(repeated.tables["runs"])
    assert all("NUMBA_DISABLE_JIT" in " ".join(each.notes) for each in (results, again))
    refused = famsim("run", "--engine", "compiled")
    assert refused.status == 2 and "NUMBA_DISABLE_JIT" in refused.err
