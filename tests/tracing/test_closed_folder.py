"""A closed run's folder. These share the runs that the traces need."""

import json
import shutil

import pandas as pd
import pytest

from famsim_abm import Event, FamsimError, Results, Scenario, read_population, run
from famsim_abm.files.csv_text import event_writer
from famsim_abm.measures.kinship import kin_by_person
from famsim_abm.measures.kinship.family_tree import family_tree
from famsim_abm.results import file_names
from famsim_abm.tracing import trace
from tests.conftest import ROOT
from tests.tracing.conftest import CLOSED_VILLAGE

pytestmark = pytest.mark.xdist_group("closed traces")

STATE = ("population.csv", "genealogy.csv", "unions.csv")


def assert_same(one, other, names):
    assert [
        name for name in names if (one / name).read_bytes() != (other / name).read_bytes()
    ] == []


def test_it_opens_and_is_saved_again_alike(saved_closed, tmp_path):
    folder = saved_closed("whole").folder
    results = Results.load(folder)
    results.save(tmp_path / "again")
    names = file_names(results.scenario.plan, population=True)
    assert {path.name for path in folder.iterdir()} == {*names, "events.csv", ".famsim-files"}
    assert_same(folder, tmp_path / "again", names)
    assert json.loads((folder / "run.json").read_text("utf-8"))["format"] == 3
    assert results.kin.years == [1945]
    for frame, name in ((results.genealogy, "genealogy.csv"), (results.unions, "unions.csv")):
        assert frame.assign(format=1).to_csv(index=False) == (folder / name).read_text("utf-8")


def test_it_opens_when_its_scenario_gives_other_rates(saved_closed, tmp_path):
    folder = shutil.copytree(saved_closed("whole").folder, tmp_path / "run")
    record = json.loads((folder / "run.json").read_text("utf-8"))
    record["scenario"]["period"][0]["divorce"]["rate"] = 0.03
    (folder / "run.json").write_text(json.dumps(record))
    results = Results.load(folder)
    results.save(tmp_path / "again")
    assert "those that this run recorded" in results.notes[0]
    assert_same(
        folder,
        tmp_path / "again",
        [path.name for path in folder.glob("*.csv") if path.stem != "events"],
    )


def test_a_resumed_run_equals_an_unbroken_one_and_can_be_repeated(saved_closed, famsim, tmp_path):
    whole, resumed = saved_closed("whole").folder, saved_closed("resumed").folder
    assert_same(whole, resumed, STATE)
    assert famsim("run", resumed / "run.json", "-o", "again", "--no-report").status == 0
    assert_same(whole, tmp_path / "again", STATE)


def test_parquet_parts_resume_and_none_leaves_the_genealogy_out(saved_closed, famsim, tmp_path):
    command = ("run", CLOSED_VILLAGE, "--no-report", "--population")
    famsim(*command, "parquet", "--until", 1930, "-o", "parts")
    assert read_population("parts") == read_population(saved_closed("stopped").folder)
    famsim(*command, "none", "--resume", "parts", "-o", "rest")
    assert [name for name in STATE if (tmp_path / "rest" / name).exists()] == []
    assert_same(saved_closed("whole").folder, tmp_path / "rest", ["kin_by_age.csv"])
    rest = Results.load("rest")
    assert rest.scenario.plan.start.genealogy is not None  # from the copy in inputs/
    with pytest.raises(FamsimError, match="did not keep its genealogy"):
        _ = rest.genealogy


def test_the_note_on_scaling_speaks_of_circles(saved_closed):
    notes = Results.load(saved_closed("scaled").folder).notes
    assert any("copied in whole circles" in note for note in notes)


def test_a_weighted_roster_stopped_in_its_burn_in_resumes_exactly(saved_closed, famsim, tmp_path):
    people = saved_closed("stopped").population
    people.assign(weight=pd.factorize(people["household"])[0] % 3 + 1).to_csv(
        "people.csv", index=False
    )
    (tmp_path / "s.toml").write_text(
        'model = "closed"\nstart = { population = "people.csv", scale_to = 150 }\n'
        "period = [{ years = 2, burn_in = true }, { years = 1 }]"
    )
    for more in (["whole"], ["first", "--until", 1931], ["rest", "--resume", "first"]):
        assert famsim("run", "s.toml", "--no-report", "-o", *more).status == 0
    assert_same(tmp_path / "whole", tmp_path / "rest", STATE)


def test_a_family_tree_has_the_living_kin_that_are_counted(saved_closed):
    population = read_population(saved_closed("whole").folder)
    living, compared = set(population.rows["person"].tolist()), 0
    counts = kin_by_person(population).set_index("person").loc[:, "spouse":"cousins"]
    for person, counted in counts.iloc[::5].iterrows():
        kinds = [
            kind for key, kind in family_tree(population, person).kinds.items() if key in living
        ]
        assert {
            kind: kinds.count(kind) for kind in counted.dropna().index
        } == counted.dropna().to_dict()
        compared += counted.sum()
    assert compared > 50


def test_a_run_that_died_out_keeps_its_genealogy(famsim, tmp_path):
    (tmp_path / "people.csv").write_text(
        "household,person,generation,age,sex,marital_status,spouse,guardian,children_ever_born\n"
        "A,1,1,109,female,widowed,,,0"
    )
    (tmp_path / "s.toml").write_text(
        'model = "closed"\nstart = { population = "people.csv", year = 2000 }\n'
        "period = [{ years = 3 }]"
    )
    for kind in ("parquet", "csv"):
        famsim("run", "s.toml", "--no-report", "--population", kind, "-o", kind)
        assert famsim("export", kind, "-o", f"{kind}.ged").out.startswith("GEDCOM of 1 person:")
    assert Results.load("csv").genealogy["died"].str[:4].tolist() == ["2000"]


def test_a_groups_name_in_the_events_is_no_formula(tmp_path):
    with event_writer(tmp_path / "events.csv", ["kind", "rule"]) as write:
        write(Event(1900, "group", "p1", "h1", "male", 7, rule="=1+1", month=1))
    assert (tmp_path / "events.csv").read_text("utf-8") == "kind,rule\ngroup,'=1+1\n"


def test_an_open_run_has_no_genealogy_and_says_that_it_left_one_out(saved_closed):
    start = {"population": str(saved_closed("stopped").folder)}
    results = run(Scenario.from_dict({"start": start, "period": [{"years": 1}]}))
    assert results.kin is results.population.genealogy is None
    assert "The open model leaves out the starting population's genealogy." in results.notes
    with pytest.raises(FamsimError, match='only a run with model = "closed"'):
        _ = results.unions


def test_a_folder_of_famsim_0_2_is_retraced_with_the_grooms_that_it_had():
    """Release e5d2545 made it. Its brides took the youngest man when they wished for a younger."""
    folder = ROOT / "tests" / "stored" / "young-grooms"
    stored = pd.read_csv(folder / "unions.csv").dropna(subset="start")
    couples = set(zip(stored["husband"], stored["wife"], strict=True))
    today = run(Scenario.load(folder / "run.json")).unions
    changed = sorted(couples - set(zip(today["husband"], today["wife"], strict=True)))
    assert changed
    for husband, wife in changed[:2]:
        weddings = [e for e in trace(folder, person=wife).events if e.kind == "marriage"]
        assert (husband, wife) in {(event.person, event.other) for event in weddings}
