"""What becomes of the hidden folder of a run that was killed."""

import os
import subprocess
import sys

import pytest

from famsim_abm import InputError
from famsim_abm.files.output import staged_folder

KILLED = """
import os, pathlib, signal, sys
from famsim_abm.files import output

def kill(*_):
    os.kill(os.getpid(), signal.SIGKILL)

with output.staged_folder(pathlib.Path(sys.argv[1]), force=True) as staged:
    (staged / "yearly.csv").write_text("unfinished")
    if sys.argv[2] == "writing":
        kill()
    rename = pathlib.Path.rename
    pathlib.Path.rename = lambda path, to: kill() if path.parent == staged else rename(path, to)
"""


def kill(folder, when="writing"):
    assert (
        subprocess.run([sys.executable, "-c", KILLED, folder, when], check=False).returncode == -9
    )
    (hidden,) = (path for path in folder.parent.rglob(".famsim-*") if path.is_dir())
    return hidden


def write(folder, text="whole", force=False):
    with staged_folder(folder, force) as staged:
        (staged / "yearly.csv").write_text(text)


@pytest.mark.parametrize("exists", [True, False])
def test_the_next_run_clears_it(tmp_path, exists):
    if exists:
        (tmp_path / "out").mkdir()
    kill(tmp_path / "out")
    write(tmp_path / "out")
    assert {path.name for path in tmp_path.rglob("*")} == {"out", "yearly.csv", ".famsim-files"}


def test_a_live_runs_folder_is_named_and_left(tmp_path):
    with staged_folder(tmp_path, force=True) as staged:
        (staged / "first.csv").write_text("first")
        with pytest.raises(InputError, match=f"Another famsim is writing.*{staged.parent.name}"):
            write(tmp_path)
        write(tmp_path / "beside")
    assert (tmp_path / "first.csv").read_text() == "first"


def test_the_only_copy_of_earlier_results_is_named_and_left(tmp_path, capsys):
    write(tmp_path / "out", "earlier")
    hidden = kill(tmp_path / "out", "replacing")
    with pytest.raises(InputError, match=f"{hidden.name}.*only copy"):
        write(tmp_path / "out")
    write(tmp_path / "out", force=True)
    assert "only copy" in capsys.readouterr().err
    assert (hidden / "old" / "yearly.csv").read_text() == "earlier"


def test_a_folder_from_another_machine_is_cleared_only_after_long_silence(tmp_path, capsys):
    hidden = kill(tmp_path / "out")
    (hidden / ".famsim-lock").write_text("another machine")
    write(tmp_path / "first")
    assert hidden.exists() and hidden.name in capsys.readouterr().err
    for path in (hidden, *hidden.rglob("*")):
        os.utime(path, (0, 0))
    write(tmp_path / "second")
    assert not hidden.exists()


def test_a_folder_without_a_lock_is_named_and_left(tmp_path):
    """An earlier release may still be writing to it."""
    (tmp_path / ".famsim-0123456789ab" / "new").mkdir(parents=True)
    with pytest.raises(InputError, match=r"\.famsim-0123456789ab.*Delete it if"):
        write(tmp_path)
