"""The cache on disk, tried with a kernel that compiles in a moment."""

import shutil

import numba
import pytest
from numba.core import caching

from famsim_abm.compiled import compiling
from famsim_abm.compiled.kernel import schedule


@pytest.fixture
def load(monkeypatch, tmp_path, capsys):
    """Load a kernel that returns `answer` as a new process would; give its answer and notice."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))

    def load(build, answer):
        monkeypatch.setattr(compiling, "build", lambda: build)
        monkeypatch.setattr(schedule, "advance", numba.njit(lambda model: answer))
        kernel = compiling._load_kernel.__wrapped__(False)
        return kernel(0), capsys.readouterr().err

    return load


def test_compiled_once_with_a_notice_and_again_when_the_source_changes(load):
    answer, notice = load("first", 1)
    assert answer == 1 and notice.count("Compiling") == 1
    assert load("first", 2) == (1, "")
    assert load("second", 2) == (2, notice)


def test_with_nowhere_to_write_it_still_runs(load, monkeypatch):
    def refuse(locator):
        raise PermissionError

    monkeypatch.setattr(caching._CacheLocator, "ensure_cache_path", refuse)
    answer, notice = load("first", 3)
    assert answer == 3 and "NUMBA_CACHE_DIR" in notice


@pytest.mark.parametrize(
    "file",
    ["compiled/kernel/schedule.py", "rules/marriage.py", "rules/closed/market.py", "draws.py"],
)
def test_the_build_changes_with_any_source_of_the_kernel(file, tmp_path, monkeypatch):
    original = compiling.build()
    copy = tmp_path / "copy"
    shutil.copytree(compiling._PACKAGE, copy, ignore=shutil.ignore_patterns("__pycache__"))
    monkeypatch.setattr(compiling, "_PACKAGE", copy)
    assert compiling.build.__wrapped__() == original
    (copy / file).write_text((copy / file).read_text("utf-8") + "CHANGED = 1\n", "utf-8")
    assert compiling.build.__wrapped__() != original
