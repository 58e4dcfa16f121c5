"""Saved populations that were edited, so that a run from them would repeat an id."""

import shutil

import pandas as pd
import pytest

from famsim_abm import FamsimModel, InputError, Scenario, read_population, run
from famsim_abm.core.codes import Origin
from famsim_abm.core.draws import new_household_id

CLOSED = """model = "closed"
[start]
{}
[[period]]
years = 24
mortality = {{ e0_male = 45, e0_female = 48 }}
fertility = {{ tfr = 5 }}
divorce = {{ rate = 0.05 }}
migration = {{ net_rate = 0.03 }}
"""
OPEN = """[start]
{}
[[period]]
years = 60
mortality = {{ e0_male = 35, e0_female = 35 }}
fertility = {{ tmfr = 8 }}
partition = {{ rule = "nuclear" }}
"""
SCENARIOS = {
    "closed": CLOSED.format("year = 1950\npersons = 100"),
    "open": OPEN.format("year = 1950\ncouples = 12"),
}


@pytest.fixture(scope="module")
def stopped(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stopped")
    for model, year in (("closed", 1970), ("open", 2005)):
        (folder / f"{model}.toml").write_text(SCENARIOS[model])
        (folder / "stop.toml").write_text(f"until = {year}\n{SCENARIOS[model]}")
        run(folder / "stop.toml", engine="agents").save(folder / model)
    return folder


@pytest.fixture
def resumed(stopped, tmp_path, famsim):
    """Resume after `edit` has changed the rows and returned the place of the one at fault."""

    def resume(model, edit, engine="agents", without=()):
        path = shutil.copytree(stopped / model, tmp_path / "start") / "population.csv"
        rows = pd.read_csv(path, dtype={"founder": str})
        line = edit(rows) + 2
        rows.drop(columns=[*without]).to_csv(path, index=False)
        command = ("run", stopped / f"{model}.toml", "--resume", path, "--engine", engine)
        return famsim(*command, "--no-report", "-o", "out"), f"population.csv: line {line}, column"

    return resume


def one_child_fewer(rows):
    at_home = rows["person"].map(rows["mother"].value_counts())
    row = ((at_home == rows["children_ever_born"]) & (at_home > 1)).idxmax()
    rows.loc[row, ["children_ever_born", "sons_ever_born"]] = at_home[row] - 1, 0
    return row


def one_marriage_fewer(rows):
    row = (
        (rows["marriages"] > 1) & rows["spouse"].notna() & (rows["origin"] != "immigrant")
    ).idxmax()
    rows.loc[row, "marriages"] -= 1
    return row


def code_for_unknown(rows):
    row = (rows["sex"] == "female").idxmax()
    rows.loc[row, "children_ever_born"] = 99
    return row


@pytest.mark.parametrize("engine", ["agents", "compiled"])
@pytest.mark.parametrize(
    ("model", "edit", "said"),
    [
        ("closed", one_child_fewer, "fewer children ever born than the genealogy lists"),
        ("open", one_child_fewer, "fewer children ever born than the population shows"),
        ("closed", one_marriage_fewer, "fewer marriages than the genealogy lists"),
        ("open", one_marriage_fewer, "fewer marriages than the population shows"),
        ("open", code_for_unknown, "99 is more than 85"),
    ],
)
def test_an_edited_count_is_refused_at_its_line(resumed, tmp_path, engine, model, edit, said):
    finished, place = resumed(model, edit, engine)
    message = " ".join(finished.err.split())
    assert (finished.status, place in message, said in message) == (2, True, True)
    assert not (tmp_path / "out").exists()


def test_a_population_that_was_edited_in_python_is_refused(stopped):
    population = read_population(stopped / "closed")
    population.rows["children_ever_born"] = population.rows["sons_ever_born"] = 0
    with pytest.raises(InputError, match=r"person p\w+: she has fewer children"):
        FamsimModel(stopped / "closed.toml", population=population)


def test_a_man_who_is_put_back_in_the_household_that_he_left_is_refused(tmp_path):
    founded = f"h{new_household_id(1, 2):016x}"
    (tmp_path / "people.csv").write_text(
        "household,person,generation,age,sex,marital_status,spouse,guardian,children_ever_born\n"
        f"{founded},A,1,50,male,widowed,,,0\nh{1:016x},p{2:016x},1,30,male,widowed,,,0\n"
    )
    (tmp_path / "s.toml").write_text(OPEN.format('year = 2000\npopulation = "people.csv"'))
    with pytest.raises(InputError, match=f"line 3, column 'household': .* to found {founded}"):
        run(tmp_path / "s.toml")


def test_marriages_that_are_left_out_follow_from_the_unions(stopped, resumed, tmp_path):
    finished, _ = resumed("closed", lambda rows: 0, without=["marriages"])
    assert finished.status == 0
    saved, read = (read_population(at).rows for at in (stopped / "closed", tmp_path / "start"))
    is_whole = saved["origin"] != Origin.IMMIGRANT  # whose earlier unions are not listed
    assert saved["marriages"].max() > 1
    assert (read["marriages"] == saved["marriages"])[is_whole].all()
    assert len(read_population(tmp_path / "out"))


def test_origins_are_the_genealogys(stopped, tmp_path):
    path = shutil.copytree(stopped / "closed", tmp_path / "start") / "population.csv"
    pd.read_csv(path).assign(origin="imported").to_csv(path, index=False)
    saved, read = read_population(stopped / "closed"), read_population(path)
    assert (read.rows["origin"] == saved.rows["origin"]).all()
    assert any("different origins" in note for note in read.notes)


def test_fewer_sons_than_are_listed_get_a_note(resumed):
    def no_sons(rows):
        rows["sons_ever_born"] = 0
        return 0

    finished, _ = resumed("open", no_sons)
    assert finished.status == 0
    assert "The sons_ever_born of some women" in " ".join((finished.out + finished.err).split())


def test_a_saved_run_with_immigrants_starts_again_in_an_earlier_year(stopped, tmp_path):
    start = f'year = 1955\npopulation = "{(stopped / "closed").as_posix()}"'
    (tmp_path / "s.toml").write_text("until = 1970\n" + CLOSED.format(start))
    scenario = Scenario.load(tmp_path / "s.toml")
    assert any("given a new id" in note for note in scenario.plan.notes)
    run(scenario, engine="agents").save(tmp_path / "again")
    persons = pd.read_csv(tmp_path / "again" / "genealogy.csv")
    assert persons["person"].is_unique
    assert ((persons["origin"] == "immigrant") & (persons["entered"] >= "1955")).any()
