from typing import ClassVar, Optional

import pandas as pd
import pytest

from famsim_abm import (
    FamsimModel,
    Household,
    InputError,
    Person,
    Results,
    Scenario,
    run,
    write_population,
)
from famsim_abm.agents.built_in import LostAttributesWarning
from tests.extending.village import VILLAGE, grown


class Pupil(Person):
    education: int = 0
    weight: float = 3.0
    trade: str = "none"
    is_literate: "bool" = False
    left_school: int | None = None
    fees: Optional[float] = None  # noqa: UP045
    YEARS: ClassVar[int] = 10
    _mood: int = 0
    marks: list[int]

    def step(self):
        self.weight += self.draw("food")
        if self.draw("school") < 0.3:
            self.education += 1
            self.is_literate, self.left_school = True, self.age
            self.trade = ["007", "=1+1", 'a "b", c', "1.10"][self.education % 4]

    def birth_probability(self):
        return super().birth_probability() / (1 + self.education / 5)


class Farm(Household):
    land: float = 1.0

    def step(self):
        self.land *= 0.5 + self.draw("harvest")


OWN = ["education", "person_weight", "trade", "is_literate", "left_school", "fees", "land"]
CLASSES = {"person_class": Pupil, "household_class": Farm}


def test_fields_reach_the_table_and_the_agent_records():
    model = grown(record_agents=True, **CLASSES)
    table = model.population.to_frame().set_index("person")
    assert list(table.columns[-len(OWN) - 1 :]) == ["founder", *OWN]
    records = model.datacollector.get_agenttype_vars_dataframe(Person).loc[22].set_index("id")
    for person in model.persons:
        row = table.loc[person.id]
        assert (row.education, row.person_weight, row.weight) == (
            person.education,
            person.weight,
            1,
        )
        assert (row.trade, row.land) == (person.trade, person.household.land)
        assert records.loc[person.id, "education"] == person.education
    assert table["education"].max() > 3
    assert model.datacollector.get_agenttype_vars_dataframe(Household)["land"].nunique() > 20


@pytest.mark.parametrize("scale_to", [None, 150])
def test_a_run_resumed_from_its_folder_equals_an_unbroken_one(tmp_path, scale_to):
    scenario = VILLAGE.with_settings({"start.scale_to": scale_to})
    run(scenario, **CLASSES).save(tmp_path / "whole")
    run(scenario.with_settings({"until": 1920}), **CLASSES).save(tmp_path / "first")
    rest = scenario.with_settings({"start.resume": tmp_path / "first"})
    run(rest, **CLASSES).save(tmp_path / "rest")
    whole, resumed = (tmp_path / name / "population.csv" for name in ("whole", "rest"))
    assert resumed.read_bytes() == whole.read_bytes()
    assert b",'=1+1," in whole.read_bytes()
    assert set(OWN) < set(Results.load(tmp_path / "whole").population.to_frame())


def test_copies_have_their_originals_values():
    class Stamped(Person):
        born: int = 0

        def step(self):
            self.born = self.model.year - self.age

    model = FamsimModel(VILLAGE.with_settings({"start.scale_to": 500}), person_class=Stamped)
    model.run_until(1925)
    stamped = model.persons.select(lambda person: person.born)
    assert len(stamped) > 400 and all(person.born == 1925 - person.age for person in stamped)


def test_attributes_that_scaling_loses_are_named():
    class Loose(Person):
        def step(self):
            self.wealth = 1

    scenario = VILLAGE.with_settings({"start.scale_to": 100})
    with pytest.warns(LostAttributesWarning, match="wealth"):
        FamsimModel(scenario, person_class=Loose).run_until()
    assert any("do not inherit wealth" in note for note in run(scenario, person_class=Loose).notes)


def from_file(tmp_path, **columns):
    """Two couples, with further columns."""
    path = tmp_path / "people.csv"
    write_population(FamsimModel(VILLAGE.with_settings({"start.couples": 2})).population, path)
    pd.read_csv(path).assign(**columns).to_csv(path, index=False)
    return Scenario.from_dict({"start": {"population": path}, "period": [{"years": 1}]})


def test_a_further_column_fills_a_field_and_what_is_assumed_is_said(tmp_path):
    scenario = from_file(
        tmp_path,
        Education=["4", "", "NA", "12.0"],
        is_literate=["yes", "no", "1", "FALSE"],
        land=["2.5", "", "7", "7"],
        caste="x",
    )
    model = FamsimModel(scenario, **CLASSES)
    assert model.persons.get("education") == [4, 0, 0, 12]
    assert {type(years) for years in model.persons.get("education")} == {int}
    assert model.persons.get("is_literate") == [True, False, True, False]
    assert model.households.get("land") == [2.5, 7]
    notes = " ".join(run(scenario, **CLASSES).notes)
    assert "Education is blank for 2" in notes and "starting population: caste." in notes


@pytest.mark.parametrize("engine", ["agents", "compiled"])
def test_without_the_class_the_column_is_left_out_and_that_is_said(tmp_path, engine):
    results = run(from_file(tmp_path, education=3), engine=engine)
    assert "education" not in results.population.to_frame()
    assert any("starting population: education." in note for note in results.notes)


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        (
            {"education": ["1", "2", "some", "4"]},
            "column 'education': 'some' cannot be read as int",
        ),
        ({"land": [1, 2, 3, 3]}, "household's field, and its members differ"),
    ],
)
def test_a_cell_that_does_not_fit_is_refused(tmp_path, columns, cause):
    with pytest.raises(InputError, match=cause):
        FamsimModel(from_file(tmp_path, **columns), **CLASSES)


def test_a_field_without_a_column_is_mentioned_unless_the_run_starts_from_couples(tmp_path):
    def notes(scenario):
        return [note for note in run(scenario, **CLASSES).notes if "has no column land" in note]

    assert notes(from_file(tmp_path, origin="imported")) and not notes(VILLAGE)


def test_an_annotated_constant_goes_on_following_its_class():
    class Frail(Person):
        factor: float = 1.0

    pool = grown(person_class=Frail).population
    model = FamsimModel(VILLAGE, population=pool, person_class=Frail)
    Frail.factor = 2.0
    assert set(model.persons.get("factor")) == {2.0}
