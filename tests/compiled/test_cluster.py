"""A real scheduler and real worker processes, all on loopback."""

import os
import socket
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from dataclasses import replace

import pytest

from famsim_abm.compiled import driver, simulate, simulate_many
from famsim_abm.compiled.compiling import load_kernel
from famsim_abm.core.errors import FamsimError, InputError
from famsim_abm.experiments import replicate
from famsim_abm.measures import Composition
from tests.compiled.comparing import assert_same, cut_up, plan_of
from tests.experiments.small import parish

distributed = pytest.importorskip("distributed")

from famsim_abm.compiled import cluster  # noqa: E402

pytestmark = pytest.mark.xdist_group("cluster")

WORKER = """
import asyncio, sys
import distributed
{before}
async def work():
    async with distributed.Worker(
        sys.argv[1], host="127.0.0.1", nthreads=1, dashboard=False, dashboard_address="127.0.0.1:0"
    ) as worker:
        await worker.finished()
asyncio.run(work())
"""
ANOTHER_VERSION = "import famsim_abm._version as v; v.__version__ = '0.0.1'"
NO_FAMSIM = "sys.modules['famsim_abm'] = None"


@contextmanager
def new_scheduler():
    with distributed.LocalCluster(
        n_workers=0,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        silence_logs=50,
    ) as local:
        yield local


@contextmanager
def workers(scheduler, *preambles):
    expected = len(scheduler.scheduler.workers) + len(preambles)
    with ExitStack() as stack:
        processes = []
        for before in preambles:
            command = [sys.executable, "-c", WORKER.format(before=before)]
            process = subprocess.Popen(
                [*command, scheduler.scheduler_address], stderr=subprocess.DEVNULL
            )
            stack.enter_context(process)
            stack.callback(process.kill)
            processes.append(process)
        with distributed.Client(scheduler.scheduler_address, set_as_default=False) as client:
            client.wait_for_workers(expected, timeout=120)
        yield processes


@pytest.fixture(scope="module")
def two_workers():
    load_kernel("open")  # the workers then find them in the cache
    load_kernel("closed")
    with new_scheduler() as scheduler, workers(scheduler, "", "") as processes:
        yield scheduler.scheduler_address, processes


SCALED = plan_of(40, start={"couples": 100, "scale_to": 20_000})


def test_a_cluster_gives_the_local_result_and_parts(two_workers, monkeypatch):
    monkeypatch.setattr(driver, "PERSONS_PER_PART", 10_000)
    local, remote, shares = {}, {}, []
    expected = simulate(SCALED, on_part=local.__setitem__)
    with cut_up(200_000):
        found = simulate(
            SCALED, scheduler=two_workers[0], on_part=remote.__setitem__, progress=shares.append
        )
    assert_same(found, expected)
    assert len(local) > 2 and remote == local
    assert any(0 < share < 1 for share in shares)


def test_a_cluster_gives_a_closed_runs_genealogy_and_kin(two_workers):
    plan = parish({"start.scale_to": 2000, "start.circle_size": 100}).plan
    with cut_up(10_000):
        assert_same(simulate(plan, scheduler=two_workers[0]), simulate(plan))


def test_closed_replicates_on_a_cluster_are_the_local_ones(two_workers):
    scenario, options = parish({"start.scale_to": 900}), {"burn_in": "shared"}
    local = replicate(scenario, 2, **options)
    remote = replicate(scenario, 2, scheduler=two_workers[0], **options)
    assert "kin_by_age" in set(local.final["table"])
    assert all(table.equals(remote.tables[name]) for name, table in local.tables.items())


def test_households_and_kin_are_counted_on_the_workers(two_workers):
    plan = plan_of(start={"couples": 40})
    with cut_up(1000):
        found = simulate(plan, scheduler=two_workers[0], keep_population=False, describe=True)
    assert found.population is None
    assert found.composition == Composition.of(simulate(plan).population)


def test_many_plans_are_summarised_on_the_workers(two_workers):
    address, processes = two_workers
    plans = [replace(plan_of(), seed=seed) for seed in range(12)]
    found = dict(
        simulate_many(
            plans,
            lambda _, outcome: (os.getpid(), outcome),
            scheduler=address,
            keep_population=True,
        )
    )
    assert {pid for pid, _ in found.values()} <= {process.pid for process in processes}
    for position, plan in enumerate(plans):
        assert_same(found[position][1], simulate(plan))


def test_a_worker_killed_mid_run_changes_nothing(two_workers):
    address, processes = two_workers
    killed_at = []

    def kill_one(share):
        if share > 0.2 and not killed_at:
            processes[0].kill()
            killed_at.append(share)

    with cut_up(50_000):
        found = simulate(SCALED, scheduler=address, progress=kill_one)
    assert killed_at[0] < 0.7
    assert_same(found, simulate(SCALED))


@pytest.mark.parametrize(
    ("before", "message"), [(ANOTHER_VERSION, r"famsim 0\.0\.1"), (NO_FAMSIM, "no working famsim")]
)
def test_a_worker_with_another_version_or_none_is_named(before, message):
    with new_scheduler() as scheduler, workers(scheduler, before):
        with pytest.raises(FamsimError, match=rf"worker at tcp://127\.0\.0\.1:\d+ has {message}"):
            simulate(SCALED, scheduler=scheduler.scheduler_address)

        # One that joins later has missed that check, so every job makes it again.
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(distributed.Client, "run", lambda *_, **__: {})
            with pytest.raises(FamsimError, match=f"joined during the run has {message}"):
                simulate(SCALED, scheduler=scheduler.scheduler_address)


def test_a_scheduler_without_workers(monkeypatch):
    monkeypatch.setattr(cluster, "SECONDS_FOR_A_FIRST_WORKER", 0.2)
    with new_scheduler() as scheduler, pytest.raises(FamsimError, match="no workers"):
        simulate(SCALED, scheduler=scheduler.scheduler_address)


def test_a_scheduler_lost_mid_run(monkeypatch):
    monkeypatch.setattr(cluster, "SECONDS_TO_CONNECT", 2)
    with new_scheduler() as scheduler, workers(scheduler, ""):

        def close(share):
            if share > 0:
                scheduler.close()

        with cut_up(50_000), pytest.raises(FamsimError, match="was lost during the run"):
            simulate(SCALED, scheduler=scheduler.scheduler_address, progress=close)


def test_an_unreachable_scheduler(monkeypatch, famsim):
    monkeypatch.setattr(cluster, "SECONDS_TO_CONNECT", 0.3)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
    finished = famsim("run", "--scheduler", address)
    assert finished.status == 2
    assert f"no Dask scheduler answers at {address}" in finished.err


@pytest.mark.parametrize("address", ["", "8786", "tcp://127.0.0.1", "bad://127.0.0.1:99999"])
def test_what_is_no_address(address):
    with pytest.raises(InputError, match="is not the address of a scheduler"):
        simulate(SCALED, scheduler=address)


def test_the_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    monkeypatch.delitem(sys.modules, "famsim_abm.compiled.cluster")
    with pytest.raises(FamsimError, match=r"needs Dask.*\[scale\]"):
        simulate(SCALED, scheduler="")
