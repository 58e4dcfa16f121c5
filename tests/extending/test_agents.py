"""What a Mesa user would try on the agents."""

from collections import Counter

import mesa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from famsim_abm import FamsimError, FamsimModel, Household, InputError, MaritalStatus, Person, Sex
from famsim_abm.population.invariants import first_breach
from tests.extending.village import VILLAGE, grown, step_and_account


class Still(Person):
    """Nothing happens by chance."""

    def marriage_probability(self):
        return 0.0

    birth_probability = death_probability = marriage_probability


def test_a_probability_set_on_each_agent_is_asked_of_each():
    model = FamsimModel(VILLAGE.with_settings({"start.couples": 200}))
    for person in model.persons:
        person.death_probability = lambda: 1.0
        person.birth_probability = lambda: 0.0
    assert step_and_account(model).deaths == 400


def test_step_is_called_once_a_year_for_all_who_were_there_on_1_january():
    calls = Counter()

    def step(self):
        calls[self.model.year, self.id] += 1

    model = grown(
        person_class=type("P", (Person,), {"step": step}),
        household_class=type("H", (Household,), {"step": step}),
    )
    there = {agent.id for agent in model.agents}
    model.step()
    assert {id_ for year, id_ in calls if year == 1922} == there
    assert set(calls.values()) == {1}


def test_codes_equal_their_words_and_still_their_numbers():
    wife = next(iter(FamsimModel(VILLAGE).persons.select(lambda person: person.sex == "female")))
    assert wife.sex is Sex.FEMALE and wife.age == 15
    assert wife.sex != "male" and not wife.sex != "female"  # noqa: SIM202
    assert wife.marital_status in ("married", "widowed")
    assert wife.sex == 1 and {1: "yes"}[wife.sex] == "yes" and wife.sex != 0


def test_kin_are_living_agents():
    model = FamsimModel(VILLAGE, person_class=Still)
    father = next(iter(model.households)).head
    mother = father.spouse
    assert (mother.mother, mother.father, mother.children) == (None, None, [])
    first = mother.give_birth()
    model.step()
    model.step()
    second = mother.give_birth()
    assert (second.mother, second.father, second.age) == (mother, father, 0)
    assert mother.children == father.children == [first, second]
    first.die()
    father.die()
    assert (mother.children, second.father, second.father_key) == ([second], None, father.key)


def test_children_agree_with_the_table_all_through_a_run():
    model = FamsimModel(VILLAGE.with_settings({"start.scale_to": 300}))
    while model.running:
        model.step()
        table = model.population.to_frame()
        counts = table["mother"].value_counts().add(table["father"].value_counts(), fill_value=0)
        assert all(len(p.children) == counts.get(p.id, 0) for p in model.persons)


def test_a_subclass_may_keep_a_mother_of_its_own():
    person = next(iter(FamsimModel(VILLAGE).persons))
    person.mother, person.children = "mine", 3
    assert (person.mother, person.children) == ("mine", 3)


def test_named_draws_are_keyed_uniform_and_unrelated():
    scenario = VILLAGE.with_settings({"start.couples": 1000})

    def draws(name, years=0, **options):
        model = FamsimModel(scenario, person_class=Still, **options)
        model.run_until(1900 + years)
        return [person.draw(name) for person in model.persons]

    school = draws("school")
    assert school == draws("school")
    assert stats.kstest(school, "uniform").pvalue > 1e-4
    for other in (draws("work"), draws("school", years=1), draws("school", seed=2)):
        assert abs(stats.pearsonr(school, other).statistic) < 4 / len(school) ** 0.5


def test_a_named_draw_is_new_in_the_year_after_birth():
    model = FamsimModel(VILLAGE, person_class=Still)
    child = next(iter(model.households)).head.spouse.give_birth()
    before = child.draw("measles"), child.household.draw("harvest")
    model.step()
    assert child.age == 0
    assert not {child.draw("measles"), child.household.draw("harvest")} & set(before)


@pytest.mark.parametrize(
    ("method", "column"), [("remove", "emigrants"), ("leave", "emigrants"), ("die", "deaths")]
)
def test_going_between_steps_is_counted_once(method, column):
    events = []
    model = FamsimModel(VILLAGE, person_class=Still, check=True, on_event=events.append)
    husbands = [household.head for household in model.households][:3]
    for husband in husbands * 2:
        getattr(husband, method)()
    assert len(model.persons) == 37 and not set(husbands) & set(model.agents)
    assert step_and_account(model)[column] == 3
    assert Counter(p.marital_status.label for p in model.persons) == {"married": 34, "widowed": 3}
    assert [event.draw for event in events if event.kind != "guardian"] == [None] * 6


def test_a_wedding_between_steps_is_counted_once():
    model = grown(person_class=type("Keen", (Person,), {}))
    man = next(p for p in model.persons if p.sex == "male" and p.age > 15 and not p.marriages)
    man.marry()
    bride = man.spouse
    age, bride.death_probability = bride.age, lambda: 1.0
    step_and_account(model)
    assert (man.marriages, bride.is_present, bride.age) == (1, True, age + 1)


def test_the_population_is_sound_before_links_are_mended_and_looking_changes_nothing():
    def bereaved():
        model = grown()
        for household in list(model.households)[::2]:
            household.head.die()
        return model

    seen, unseen = bereaved(), bereaved()
    assert first_breach(seen.population) is None and len(seen.population) == len(seen.persons)
    assert step_and_account(seen).equals(step_and_account(unseen))
    assert seen.population == unseen.population


def test_removing_a_household_or_every_agent():
    model = FamsimModel(VILLAGE, person_class=Still, check=True)
    next(iter(model.households)).remove()
    assert step_and_account(model).emigrants == 2
    model.remove_all_agents()
    assert step_and_account(model).emigrants == 38 and not model.running


def test_an_immigrant_alone_as_a_dependant_and_as_the_new_head():
    model = FamsimModel(VILLAGE, person_class=Still, check=True)
    home = next(iter(model.households))
    husband, wife = home.head, home.head.spouse
    alone = model.add_person(sex="male", age=25, household=None)
    child = model.add_person(Sex.FEMALE, 5, home)
    assert (alone.household.members, alone.guardian, child.guardian) == ([alone], None, wife)
    widow = model.add_person("female", 60, home, marital_status="widowed", generation=0)
    assert (home.head, husband.guardian, widow.marital_status) == (
        widow,
        widow,
        MaritalStatus.WIDOWED,
    )
    made = Person(model, household=home, sex=Sex.MALE, age=25)
    assert step_and_account(model).immigrants == 4
    assert (alone.age, made.age, made.origin.label) == (26, 26, "immigrant")


def test_an_immigrants_group_is_named_or_drawn_by_the_shares():
    model = FamsimModel(
        VILLAGE.with_settings({"groups": {"a": {"share": 0.8}, "b": {"share": 0.2}}})
    )
    assert model.add_person("male", 30, group="b").household.group == "b"
    drawn = Counter(model.add_person("male", 30).household.group for _ in range(1000))
    assert stats.binomtest(drawn["b"], 1000, 0.2).pvalue > 1e-4


@pytest.mark.parametrize(
    ("wrong", "cause"),
    [
        ({"sex": "mael"}, "Did you mean 'male'"),
        ({"age": 25.5}, "whole number"),
        ({"age": 110}, "0 to 109"),
        ({"marital_status": "single"}, "never_married"),
        ({"education": 3}, "cannot set 'education'"),
        ({"group": "rich"}, "scenario's groups"),
    ],
)
def test_a_wrong_immigrant_changes_nothing(wrong, cause):
    model = FamsimModel(VILLAGE)
    with pytest.raises(InputError, match=cause):
        model.add_person(**{"sex": "male", "age": 25} | wrong)
    assert len(model.agents) == 60


@pytest.mark.parametrize("slip", ["deregister", "unlist"])
def test_check_watches_mesas_list_of_agents(slip):
    model = FamsimModel(VILLAGE, person_class=Still, check=True)
    child = model.add_person("male", 3, next(iter(model.households)))
    mesa.Agent.remove(child) if slip == "deregister" else child.household.members.remove(child)
    with pytest.raises(FamsimError, match=f"{child.id[:9]}.*Mesa's agents"):
        model.step()


@settings(max_examples=12)
@given(st.integers(0, 1000))
def test_accounts_and_links_hold_whatever_is_done_and_whenever(seed):
    def meddle(person, when):
        draw = person.draw(when) * 60
        if draw < 1:
            person.remove()
        elif draw < 2:
            person.household.head.die()
        elif draw < 3 and person.marital_status != "married":
            person.marry()
        elif draw < 5:
            home = person.household if draw < 4.5 else None
            sex, age = person.sex, int(draw * 1000) % 80
            person.model.add_person(sex, age, home, unrelated=draw < 3.3 and home is not None)

    class Restless(Person):
        def step(self):
            meddle(self, "step")

    class Unsettled(Household):
        def partition_probability(self):
            meddle(self.members[-1], "late")
            return super().partition_probability()

    model = FamsimModel(
        VILLAGE, seed=seed, person_class=Restless, household_class=Unsettled, check=True
    )
    while model.running:
        for person in list(model.persons):
            if person.is_present:
                meddle(person, "between")
        assert first_breach(model.population) is None
        step_and_account(model)
