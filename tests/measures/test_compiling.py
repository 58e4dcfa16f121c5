"""The loops that classify and count give the same as Python and compiled, and compile only for a
large count."""

import subprocess
import sys

import numba
import numpy as np
import pandas as pd
import pytest

from famsim_abm import Scenario, run
from famsim_abm.measures import Composition, compiling, members, relationship_to_head
from tests.strategies import messy_population


@pytest.fixture
def new_process(monkeypatch):
    monkeypatch.setattr(compiling, "_ready", {})
    monkeypatch.setattr(compiling, "_persons_expected", 0)


def final_population(preset, settings):
    return run(Scenario.load(preset).with_settings(settings), engine="compiled").population


def test_python_and_compiled_code_agree(new_process, monkeypatch):
    populations = [
        messy_population(1, households=200),
        final_population("rural-india", {"start.couples": 40}),
        final_population("rural-india-closed", {"start.persons": 300}),
    ]

    def counts():
        return [(Composition.of(p, True), list(relationship_to_head(p))) for p in populations]

    monkeypatch.setattr(compiling, "_ready", {})
    monkeypatch.setattr(compiling, "_from_disk", lambda *_: None)
    in_python = counts()
    assert not any(compiling._ready.values())
    compiling.expect(1, among=compiling.PERSONS_WORTH_COMPILING)
    assert counts() == in_python
    assert all(kernel.signatures for kernel in compiling._ready.values())


@pytest.mark.parametrize("keys", [[], [7], [0, 2**64 - 1, 0, 5], [*range(0, 2**63, 2**53)] * 2])
def test_keys_are_numbered_as_pandas_numbers_them(new_process, keys):
    compiling.expect(compiling.PERSONS_WORTH_COMPILING)
    keys = np.array(keys, np.uint64)
    assert all(map(np.array_equal, members.numbered(keys), pd.factorize(keys)))


def test_a_small_count_takes_what_is_on_disk_but_compiles_nothing(
    new_process, monkeypatch, tmp_path
):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(compiling, "_dispatcher", compiling._dispatcher.__wrapped__)

    def is_compiled(*counts):
        compiling._ready.clear()
        compiling._persons_expected = 0
        for persons in counts:
            compiling.expect(persons)
        members.numbered(np.ones(3, np.uint64))
        return any(compiling._ready.values())

    half = compiling.PERSONS_WORTH_COMPILING // 2
    assert not is_compiled(half) and not list(tmp_path.rglob("*.nbc"))
    assert is_compiled(half, half)
    assert is_compiled(half)


def test_a_small_run_does_not_import_numba():
    program = (
        "import sys, famsim_abm as f\n"
        "f.run(f.Scenario.load('rural-india').with_settings({'start.couples': 5})).tables\n"
        "assert 'numba' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", program], check=True)
