"""Populations that can hardly work end cleanly, alike on both engines, and say what happened."""

import pytest

from famsim_abm import Scenario, run

HEADER = "household,person,generation,age,sex,marital_status,spouse,guardian,children_ever_born\n"


def run_on_both(start, years=130, **rates):
    period = {"years": years, "fertility": {"tfr": 4, "unmarried": 0.5}} | rates
    scenario = Scenario.from_dict(
        {"model": "closed", "start": {"year": 1900} | start, "period": [period]}
    )
    results = run(scenario, check=True)
    assert results.yearly.equals(run(scenario, engine="compiled").yearly)
    return results, " ".join(results.notes)


def singles(folder, *people):
    lines = (f"{n},{n},1,{age},{sex},never_married,,,0\n" for n, (sex, age) in enumerate(people, 1))
    (folder / "people.csv").write_text(HEADER + "".join(lines))
    return {"population": str(folder / "people.csv")}


def test_men_alone_die_out(tmp_path):
    results, _ = run_on_both(singles(tmp_path, ("male", 20), ("male", 3), ("male", 60)))
    assert results.died_out is not None
    assert results.yearly[["deaths", "births", "marriages"]].sum().tolist() == [3, 0, 0]


def test_women_alone_find_no_husbands_but_may_have_children(tmp_path):
    results, notes = run_on_both(singles(tmp_path, *[("female", 18)] * 10), years=14)
    assert results.unions.empty
    assert results.yearly["births"].sum() > 0
    assert results.genealogy["father"].isna().all()
    assert "100% of women's searches found no man" in notes


def test_a_market_that_cannot_clear_leaves_brides_single(tmp_path):
    start = singles(tmp_path, *[("female", 18)] * 30, ("male", 22), ("male", 22))
    results, notes = run_on_both(start, years=10, mortality={"e0_male": 85, "e0_female": 85})
    assert len(results.unions) == 2
    assert "market was thin" in notes


@pytest.mark.parametrize("persons", [1, 10])
def test_a_circle_of_ten_or_of_one(persons):
    results, _ = run_on_both({"persons": persons})
    assert results.yearly["persons"][0] == persons


def test_more_emigrants_than_people():
    results, notes = run_on_both({"persons": 50}, migration={"net": -500})
    assert results.died_out == 1900
    assert "Migration fell short" in notes


def test_more_immigrants_than_can_be_copied():
    results, notes = run_on_both({"persons": 20}, years=2, migration={"net": 5000})
    assert 20 < results.yearly["persons"][1] < 5000
    assert "Migration fell short" in notes


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ("residence.with_her_parents=0.5", "add up to 1.2"),
        ("residence={lodging=0.6,leave_home=0.6}", "add up to 1.2"),
        ("migration.net_rate=-1.5", "migration.net_rate"),
        ("start.circle_size=0", "start.circle_size"),
    ],
)
def test_impossible_settings_are_refused(famsim, setting, cause):
    finished = famsim("run", "transition", "--set", setting, "-o", "out")
    assert finished.status == 2
    assert cause in finished.err
