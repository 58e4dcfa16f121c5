"""A user's classes, fields, migrants and reporters work in the closed model as in the open one."""

from inspect import get_annotations

import pytest

from famsim_abm import FamsimModel, Household, Person, Scenario, run
from famsim_abm.rules import protocols
from tests.closed.on_paper import Village

VILLAGE = {
    "model": "closed",
    "start": {"year": 1900, "persons": 200, "circle_size": 100},
    "period": [
        {
            "years": 12,
            "fertility": {"tfr": 5},
            "divorce": {"rate": 0.02},
            "residence": {"lodging": 0.02, "leave_home": 0.05},
        }
    ],
}


@pytest.fixture(scope="module")
def scenario():
    return Scenario.from_dict(VILLAGE)


@pytest.fixture
def model(scenario):
    class Immortal(Person):
        def death_probability(self):
            return 0.0

    model = FamsimModel(scenario, person_class=Immortal, check=True)
    model.step()
    return model


def test_a_probability_of_ones_own_is_a_yearly_one(scenario):
    class Plague(Person):
        def death_probability(self):
            return 0.5 if self.model.year == 1900 and not self.is_newborn else 0.0

    large = scenario.with_settings({"start.persons": 1600, "until": 1902})
    yearly = run(large, person_class=Plague, check=True).yearly
    assert yearly["deaths"][0] == pytest.approx(800, abs=3 * 20)  # 20 is the binomial's deviation
    assert yearly["deaths"][1] == 0


def test_own_fields_survive_a_resume_and_change_nothing_else(scenario, tmp_path):
    class Pupil(Person):
        education: int = 0

        def step(self):
            self.education += 6 <= self.age < 16 and self.draw("stays at school") < 0.5

    class Farm(Household):
        harvests: int = 0

        def step(self):
            self.harvests += 1

    rules = {"person_class": Pupil, "household_class": Farm}
    whole = run(scenario, **rules)
    people = whole.population.to_frame()
    assert people["education"].between(1, 10).any()
    assert people["harvests"].max() == 12
    assert whole.genealogy.equals(run(scenario, engine="agents").genealogy)

    run(scenario.with_settings({"until": 1905}), **rules).save(tmp_path / "half")
    rest = run(scenario.with_settings({"start.resume": tmp_path / "half"}), **rules)
    assert rest.population.to_frame().equals(people)


def test_a_residence_rule_of_ones_own(scenario):
    def juniors_leave(household):
        return [man for man in household.couples if man is not household.head]

    model = FamsimModel(scenario, partition_rule=juniors_leave, check=True)
    model.run_until()
    assert max(household.couple_count for household in model.households) == 1


def test_reporters_are_collected_each_year(scenario):
    def divorced(model):
        return sum(person.marital_status == "divorced" for person in model.persons)

    model = FamsimModel(scenario, model_reporters={"divorced": divorced}, record_agents=True)
    model.run_until()
    collected = model.datacollector.get_model_vars_dataframe()
    assert len(collected) == 13
    assert collected["divorced"].iloc[-1] == divorced(model) > 0
    events = model.datacollector.get_table_dataframe("events")
    assert events["divorces"].sum() == sum(
        union.end_reason == "divorce" for circle in model.circles for union in circle.unions
    )


def test_what_is_done_between_steps_is_counted_in_the_coming_year(model):
    husbands = [p for p in model.persons if p.sex == "male" and p.spouse is not None]
    wives = [husband.spouse for husband in husbands]
    husbands[0].die()
    husbands[1].remove()
    husbands[2].divorce()
    child = wives[3].give_birth()
    man = model.add_person("male", 25)
    woman = model.add_person("female", 22, husbands[4].household, marital_status="widowed")
    woman.marry()
    assert [wife.marital_status for wife in wives[:3]] == ["widowed", "married", "divorced"]
    assert child.father is husbands[3]
    assert (child.born, man.entered, woman.status_since) == (12 * 1901,) * 3

    model.step()
    counted = model.datacollector.get_table_dataframe("events").iloc[-1]
    assert (counted["immigrants"], counted["emigrants"]) == (2, 1)
    assert (man.age, woman.age) == (26, 23)
    assert woman.household is woman.spouse.household
    assert wives[2].household is not husbands[2].household


def test_a_population_taken_between_steps_can_start_a_run(model, scenario):
    next(p for p in model.persons if p.spouse is not None and p.guardian is None).die()
    model.add_person("female", 30)
    FamsimModel(scenario, population=model.population, check=True).step()


def test_events_in_a_persons_step_keep_the_accounts(scenario):
    class Restless(Person):
        def step(self):
            draw = self.draw("fate")
            if draw < 0.02:
                self.die()
            elif draw < 0.04:
                self.remove()
            elif draw < 0.1:
                self.divorce()
            elif draw < 0.2 and self.age >= 18:
                self.marry()
            elif draw < 0.22:
                self.model.add_person(self.sex, self.age, self.household)

    yearly = run(scenario, person_class=Restless, check=True).yearly
    change = yearly.eval("births - deaths + immigrants - emigrants")
    assert (yearly["persons"].diff().shift(-1) == change)[:-1].all()
    assert yearly["immigrants"].sum() > 0 < yearly["emigrants"].sum()


def test_the_agents_have_all_that_a_rule_may_use():
    village = Village("bob m 33\nann f 30 =bob")
    ann = village["ann"]
    for declared, agent in (
        (protocols.Person, ann),
        (protocols.Household, ann.household),
        (protocols.Circle, ann.circle),
        (protocols.Union, ann.last_union),
        (protocols.Roster, ann.circle.residents),
    ):
        bases = [base for base in declared.__mro__ if base.__module__.startswith("famsim_abm")]
        names = {name for base in bases for name in (*vars(base), *get_annotations(base))}
        public = [name for name in names if not name.startswith("_")]
        assert len(public) >= 2
        assert [name for name in public if not hasattr(agent, name)] == []
