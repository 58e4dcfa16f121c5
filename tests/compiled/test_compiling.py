"""The cache on disk, tried with a kernel that compiles in a moment."""

import ast
import os
import shutil
import subprocess
import sys

import numba
import pytest
from numba.core import caching

from famsim_abm import compile_cache
from famsim_abm.compiled import compiling
from famsim_abm.compiled.closed.kernel import schedule as closed_schedule
from famsim_abm.compiled.open.kernel import schedule
from famsim_abm.measures.catalogue import kin
from famsim_abm.measures.kinship import search
from famsim_abm.numba_glue.caching import is_kernel_on_disk
from famsim_abm.rules.common import childbearing
from famsim_abm.rules.common.childbearing import StoppingRule
from famsim_abm.rules.open import birth, death
from tests.conftest import ROOT


@pytest.fixture
def load(monkeypatch, tmp_path, capsys):
    """Load a kernel that returns `answer` as a new process would; give its answer and notice."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))

    def load(files, answer, model="open"):
        monkeypatch.setattr(compile_cache, "imported_sources", lambda _: ([], files))
        home = {"open": schedule, "closed": closed_schedule}[model]
        monkeypatch.setattr(home, "advance", numba.njit(lambda work: answer))
        return compiling._load_kernel(model)(0), capsys.readouterr().err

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


def test_a_kernel_whose_files_were_edited_while_in_use_is_not_kept(load, tmp_path):
    answer, notice = load(None, 4)
    assert answer == 4 and "edited while in use" in notice
    assert not list(tmp_path.rglob("*.nb?"))


@pytest.mark.parametrize(("model", "other"), [("open", "closed"), ("closed", "open")])
def test_a_kernel_is_found_on_disk_only_for_its_own_model_and_files(load, model, other):
    load("other files", 1, model)
    assert not is_kernel_on_disk(model)
    load(compile_cache.digest_of_files(model), 1, model)
    assert is_kernel_on_disk(model)
    assert not is_kernel_on_disk(other)


EDITS = """
import sys
from importlib import import_module, reload
import famsim_abm
from famsim_abm import compile_cache as cache

def digests():
    return {model: cache.digest_of_files(model) for model in ("open", "closed")}

def start_again():
    reload(cache)
    return digests()

for name, models in (
    ("core.draws", ["open", "closed"]),
    ("rules.open.marriage", ["open"]),
    ("rules.closed.market", ["closed"]),
):
    before, file = start_again(), cache.file_of(f"famsim_abm.{name}")
    text = file.read_text("utf-8")
    file.write_text(text + "EDITED = 1", "utf-8")
    assert digests() == before | dict.fromkeys(models)
    assert import_module(f"famsim_abm.{name}").EDITED  # it is first imported now
    file.write_text(text, "utf-8")
    assert digests() == before | dict.fromkeys(models)
    assert start_again() == before and None not in before.values()
    file.write_text(text + "EDITED = 2", "utf-8")
    after = start_again()
    assert None not in after.values()
    assert [model for model in after if after[model] != before[model]] == models
assert "numba" not in sys.modules
"""


def test_files_have_no_digest_once_they_are_edited_even_if_the_edit_is_undone(tmp_path):
    ignored = shutil.ignore_patterns("__pycache__")
    shutil.copytree(ROOT / "famsim_abm", tmp_path / "famsim_abm", ignore=ignored)
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    subprocess.run([sys.executable, "-c", EDITS], cwd=tmp_path, env=environment, check=True)


@pytest.mark.parametrize(
    ("root", "home", "name", "value"),
    [
        (death, death, "lose_spouse", lambda person: None),
        (birth, birth, "PARITIES", 3),
        (childbearing, StoppingRule, "stops", lambda *_: True),
        (search.count_all, kin, "SIBLINGS", 1),
        (search.count_all, search, "_ROUTE", search._ROUTE[::-1]),
    ],
)
def test_the_digest_of_code_follows_what_is_in_memory(monkeypatch, root, home, name, value):
    before = compile_cache.digest_of_code(root)
    monkeypatch.setattr(home, name, value)
    assert compile_cache.digest_of_code(root) != before
    monkeypatch.undo()
    assert compile_cache.digest_of_code(root) == before


def files_imported_by(node):
    if isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING":
        return
    if isinstance(node, ast.Import | ast.ImportFrom):
        for alias in node.names:
            path = ROOT.joinpath(*getattr(node, "module", "").split("."), *alias.name.split("."))
            homes = (path.with_suffix(".py"), path / "__init__.py", path.parent.with_suffix(".py"))
            yield from [home for home in homes if home.is_file()][:1]
    for child in ast.iter_child_nodes(node):
        yield from files_imported_by(child)


@pytest.mark.parametrize("model", ["open", "closed"])
def test_a_kernels_sources_include_all_that_they_import(model):
    sources = compile_cache.kernel_sources(model)
    # These two take from others only the kernel's name, and where it is kept.
    loaders = {compiling.__file__, sys.modules[is_kernel_on_disk.__module__].__file__}
    trees = (ast.parse(file.read_text("utf-8")) for file in sources if str(file) not in loaders)
    others = {file for tree in trees for file in files_imported_by(tree)} - set(sources)
    assert others == set()
