"""A saved run opens whatever measures have been added, removed or moved since."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest

from famsim_abm import InputError, Results, Scenario, run, write_report
from famsim_abm.measures import stored, tallies
from tests.conftest import ROOT

STORED = ROOT / "tests" / "stored"
FILES = ("kin", "households", "tallies")


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(STORED / "format-3", tmp_path / "run")


def rewrite(folder, file, choose):
    """Store the counts as would a famsim whose measures are `choose` of today's."""
    with np.load(folder / f"{file}.npz") as opened:
        arrays = dict(opened)
    names = arrays["names"].tolist()
    chosen = choose(names)
    places = [names.index(name) if name in names else 0 for name in chosen]
    for key in ["events"] if file == "tallies" else arrays.keys() - {"names"}:
        arrays[key] = arrays[key].take(places, 2 if file == "tallies" else -1)
    np.savez(folder / f"{file}.npz", **arrays | {"names": chosen})


def set_format(folder, version):
    record = json.loads((folder / "run.json").read_text("utf-8"))
    (folder / "run.json").write_text(json.dumps(record | {"format": version}), "utf-8")


def changed_columns(folder, tmp_path):
    """Open a run and save it, and return the columns that differ from the files it came with."""
    Results.load(folder).save(tmp_path / "again")
    changed = {}
    for name in Results.load(folder).tables:
        then, now = (
            pd.read_csv(f / f"{name}.csv", dtype=str) for f in (folder, tmp_path / "again")
        )
        for naming in {"kin", "situation", "arrangement"} & set(then):  # less any added since
            now = now[now[naming].isin(then[naming])].reset_index(drop=True)
        if not name.startswith("recovered"):  # these also rest on how rates are solved today
            changed |= {(name, c): now for c in then if not now[c].equals(then[c])}
    return changed


@pytest.mark.parametrize("version", [1, 2, 3])
def test_every_format_gives_the_tables_that_it_was_saved_with(version, tmp_path):
    assert not changed_columns(STORED / f"format-{version}", tmp_path).keys()


def test_format_2_is_read_in_the_order_that_it_was_written(folder, tmp_path):
    """The stored run of format 3 was written while its measures still had format 2's places."""
    for file in FILES:
        rewrite(folder, file, lambda names: [name for name in names if name != "egos"])
        with np.load(folder / f"{file}.npz") as opened:
            arrays = {key: opened[key] for key in opened if key != "names"}
        np.savez(folder / f"{file}.npz", **arrays)
    set_format(folder, 2)
    assert not changed_columns(folder, tmp_path).keys()


def test_measures_may_have_moved_or_been_removed(folder, tmp_path):
    for file in FILES:
        rewrite(folder, file, lambda names: ["since removed", *names[::-1]])
    assert not changed_columns(folder, tmp_path).keys()


def test_a_measure_that_was_added_since_is_missing_and_not_zero(folder, tmp_path):
    added = {"widowed", "with other kin", "skip_generation", "with_children", "divorce"}
    for file in FILES:
        rewrite(folder, file, lambda names: [name for name in names if name not in added])
    changed = changed_columns(folder, tmp_path)
    for table, column in (
        ("household_classes", "skip_generation"),
        ("household_classes", "old_with_children"),
        ("household_members", "with_children"),
        ("yearly", "divorces"),
    ):
        assert changed.pop((table, column))[column].isna().all()
    for table, column, name in (
        ("kin_shares", "situation", "widowed"),
        ("living_arrangements", "arrangement", "with other kin"),
    ):
        now, then = changed.pop((table, "pct")), pd.read_csv(folder / f"{table}.csv", dtype=str)
        assert now["pct"].equals(then["pct"].mask(then[column] == name))
    assert not changed.keys()

    again = Results.load(tmp_path / "again")
    assert again.kin == Results.load(folder).kin and again.yearly["divorces"].isna().all()
    write_report(again, tmp_path / "report")


def test_an_open_run_keeps_format_1_until_its_events_change(tmp_path, monkeypatch):
    results = run(Scenario.load("rural-india").with_settings({"start.couples": 3, "until": 1800}))
    for version, names in ((1, stored.UNNAMED_EVENTS), (3, stored.UNNAMED_EVENTS[::-1])):
        monkeypatch.setattr(tallies, "EVENT_NAMES", names)
        results.save(saved := tmp_path / str(version))
        assert json.loads((saved / "run.json").read_text("utf-8"))["format"] == version
        assert Results.load(saved).yearly.equals(results.yearly)


def test_a_later_format_asks_for_a_later_famsim(folder):
    set_format(folder, 4)
    with pytest.raises(InputError, match=r"format 4, .* reads formats 1 to 3.*upgrade"):
        Results.load(folder)


def test_a_name_that_is_stored_twice_is_refused(folder):
    rewrite(folder, "kin", lambda names: [*names, names[0]])
    with pytest.raises(InputError, match="not a whole run's folder"):
        Results.load(folder)
