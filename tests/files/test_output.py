import pandas as pd
import pytest

from famsim_abm import InputError
from famsim_abm.files.csv_text import csv_text, guarded, unguarded
from famsim_abm.files.output import MANIFEST, staged_file, staged_folder


@pytest.mark.parametrize("dtype", [object, "string", "category"])
def test_text_that_looks_like_a_formula_is_guarded_and_numbers_are_not(dtype):
    frame = pd.DataFrame({"=a": pd.Series(["@x", "ok", None], dtype=dtype), "n": [-1, 2, 3]})
    assert csv_text(frame) == "'=a,n\n'@x,-1\nok,2\n,3\n"


@pytest.mark.parametrize("text", ["=1", "'=1", "''", "'a", "plain", ""])
def test_guarding_can_be_undone(text):
    assert unguarded(guarded(text)) == text


def test_a_failed_write_leaves_the_old_file(tmp_path):
    path = tmp_path / "a.txt"
    path.write_text("old")
    with pytest.raises(RuntimeError), staged_file(path, force=True) as staged:
        staged.write_text("half")
        raise RuntimeError
    assert [(p.name, p.read_text()) for p in tmp_path.iterdir()] == [("a.txt", "old")]


def test_a_swap_that_fails_halfway_is_undone(tmp_path):
    with staged_folder(tmp_path) as staged:
        (staged / "a.csv").write_text("old")
    (tmp_path / "figures").write_text("a file where a folder must go")
    with pytest.raises(FileExistsError), staged_folder(tmp_path, force=True) as staged:
        (staged / "a.csv").write_text("new")
        (staged / "figures").mkdir()
        (staged / "figures" / "b.png").write_text("new")
    assert (tmp_path / "a.csv").read_text() == "old"
    assert sorted(path.name for path in tmp_path.iterdir()) == [MANIFEST, "a.csv", "figures"]


def test_replacing_never_reaches_outside_the_folder(tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / MANIFEST).write_text(f"../mine.txt\n{tmp_path / 'mine.txt'}\n")
    (tmp_path / "mine.txt").write_text("mine")
    with staged_folder(tmp_path / "out", force=True):
        pass
    assert (tmp_path / "mine.txt").read_text() == "mine"


def test_output_that_appeared_meanwhile_is_not_replaced(tmp_path):
    with pytest.raises(InputError, match="meantime"), staged_folder(tmp_path) as staged:
        (staged / "a.csv").write_text("mine")
        (tmp_path / "a.csv").write_text("theirs")
    assert (tmp_path / "a.csv").read_text() == "theirs"
