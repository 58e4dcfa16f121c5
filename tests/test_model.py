import copy
import gc
import weakref
from collections import Counter
from dataclasses import replace

import mesa
import numpy as np
import pytest
from hypothesis import given, settings

from famsim_abm import FamsimModel, Household, InputError, Person, Scenario, Sex, run
from famsim_abm.core.draws import Decision
from tests.strategies import messy_populations, scenarios

VILLAGE = Scenario.from_dict(
    {
        "start": {"year": 1900, "couples": 30},
        "period": [{"years": 40, "burn_in": True}, {"years": 15, "fertility": {"tmfr": 6}}],
    }
)


def finished(scenario=VILLAGE, **options):
    model = FamsimModel(scenario, **options)
    model.run_until()
    return model


def assert_sound(household):
    """Written out plainly, apart from the package's own checks."""
    members = household.members
    (head,) = [person for person in members if person.guardian is None]
    rivals = [p for p in members if not (p.sex is Sex.FEMALE and p.spouse) and not p.unrelated]
    assert head.age == max(person.age for person in rivals or [head])
    for person in members:
        assert person.household is household
        link = person
        for _ in members:
            link = link.guardian or link
            assert link in members
        assert link is head
        if person.spouse:
            assert person.spouse in members
            is_further_wife = person.sex is Sex.FEMALE and person.origin.label in (
                "imported",
                "resampled",
            )
            assert person.spouse.spouse is person or is_further_wife


def assert_sound_every_year(plan):
    model = FamsimModel(plan, check=True)
    while model.running:
        before = len(model.persons)
        model.step()
        for household in model.households:
            assert_sound(household)
        assert len(model.agents) == len(model.persons) + len(model.households)
        if not (plan.scale_to and model.year == plan.burn_in_end):
            year = {k: v[-1] for k, v in model.datacollector.tables["events"].items()}
            arrived = year["births"] + year["brides_in"]
            gone = year["deaths"] + year["brides_out"] + year["orphans_out"]
            assert len(model.persons) == before + arrived - gone


@given(scenarios())
def test_invariants_hold_every_year(raw):
    assert_sound_every_year(Scenario.from_dict(raw).plan)


@settings(max_examples=15)
@given(scenarios(most_years=8), messy_populations())
def test_invariants_hold_from_a_survey_population(raw, population):
    assert_sound_every_year(replace(Scenario.from_dict(raw).plan, start=population))


def test_no_household_keeps_two_couples_under_the_nuclear_rule():
    yearly = run(VILLAGE.with_settings({"period.1.partition.rule": "nuclear"})).yearly
    assert yearly["partitions"].sum() > 20
    assert (yearly["pct_multi_couple"] == 0).all()


def test_the_datacollector_holds_time_zero_and_agrees_with_the_agents():
    model = finished(VILLAGE.with_settings({"tails.small": 2, "tails.large": 6}))
    stock = model.datacollector.get_model_vars_dataframe()
    assert list(stock["year"]) == list(range(1900, 1956))
    assert stock.iloc[0][["persons", "households", "mean_size", "pct_size_le3"]].tolist() == [
        60,
        30,
        2,
        100,
    ]
    sizes = np.array([household.size for household in model.households])
    assert stock.iloc[-1].to_dict() == pytest.approx(
        {
            "year": 1955,
            "persons": sizes.sum(),
            "households": len(sizes),
            "mean_size": sizes.mean(),
            "pct_size_le3": 100 * (sizes <= 3).mean(),
            "pct_size_ge8": 100 * (sizes >= 8).mean(),
            "pct_size_le2": 100 * (sizes <= 2).mean(),
            "pct_size_ge6": 100 * (sizes >= 6).mean(),
        }
    )
    assert list(model.datacollector.get_table_dataframe("events")["year"]) == list(
        range(1900, 1955)
    )


def test_agents_are_recorded_only_on_request():
    assert not FamsimModel(VILLAGE).datacollector.agenttype_reporters
    model = FamsimModel(VILLAGE, record_agents=True, person_class=type("Mine", (Person,), {}))
    model.run_until(1905)
    persons = model.datacollector.get_agenttype_vars_dataframe(Person)
    assert persons.index.is_unique
    assert persons.loc[0, "age"].value_counts().to_dict() == {20: 30, 15: 30}
    assert set(persons.loc[5, "id"]) == {person.id for person in model.persons}
    households = model.datacollector.get_agenttype_vars_dataframe(Household)
    assert households.loc[5, "size"].sum() == len(model.persons)


def test_overridden_methods_see_every_event_and_newcomers_are_the_users_kind():
    calls = Counter()

    def counting(base, *names):
        def override(name):
            return lambda self: (calls.update([name]), getattr(base, name)(self))

        return type("Mine", (base,), {name: override(name) for name in names})

    kinds = {
        "person_class": counting(Person, "marry", "give_birth", "die"),
        "household_class": counting(Household, "partition"),
    }
    model = finished(**kinds)
    total = model.datacollector.get_table_dataframe("events").sum()
    assert calls == {
        "marry": total["brides_in"] + total["brides_out"],
        "give_birth": total["births"],
        "die": total["deaths"],
        "partition": total["partitions"],
    }
    assert {type(agent) for agent in model.agents} == set(kinds.values())
    assert model.population == finished().population


def test_a_patched_probability_is_asked_of_everyone(monkeypatch):
    monkeypatch.setattr(Person, "death_probability", lambda self: 1.0)
    assert finished().year == 1901


def test_an_agents_own_draw_is_the_one_that_decided():
    events = []
    finished(on_event=events.append)
    by_chance = [event for event in events if event.draw is not None]
    assert {event.kind for event in by_chance} == {
        "marriage",
        "departure",
        "birth",
        "death",
        "partition",
    }
    assert all(event.draw < event.probability for event in by_chance)


def test_a_newborns_first_risk_is_not_its_risk_at_age_zero():
    person = next(iter(FamsimModel(VILLAGE).persons))
    assert person.draw(Decision.NEWBORN_DEATH) != person.draw(Decision.DEATH)


def test_results_do_not_depend_on_the_order_of_agents():
    model = FamsimModel(VILLAGE)
    while model.running:
        model.households_by_key = dict(reversed(model.households_by_key.items()))
        for household in model.households:
            model.random.shuffle(household.members)
        model.step()
    assert model.population == finished().population


def test_a_resumed_model_equals_an_unbroken_one():
    model = FamsimModel(VILLAGE)
    model.run_until(1933)
    assert finished(population=model.population).population == finished().population


def test_seed_and_rng_are_one_setting():
    other = finished(seed=2).population
    assert other == finished(rng=2).population != finished().population
    with pytest.raises(InputError, match="seed"):
        FamsimModel(VILLAGE, seed=-1)


def test_a_model_can_step_past_its_scenario():
    model = finished()
    assert not model.running
    model.step()
    assert model.year == 1956


def test_a_finished_model_is_freed():
    reference = weakref.ref(finished())
    gc.collect()
    assert reference() is None


def test_a_copy_of_a_model_goes_on_alone():
    model = FamsimModel(VILLAGE)
    model.run_until(1910)
    twin = copy.deepcopy(model)
    twin.run_until()
    assert model.year == 1910
    assert twin.population == finished().population


def test_mesas_batch_run_works():
    rows = mesa.batch_run(
        FamsimModel,
        {"scenario": [VILLAGE]},
        max_steps=5,
        number_processes=1,
        display_progress=False,
    )
    assert rows[-1]["persons"] > 60


def test_find_takes_a_unique_prefix():
    model = FamsimModel(VILLAGE)
    person = list(model.persons)[7]
    assert model.find(person.id[:8]) is person
    assert model.find(person.household.id[:8].upper()) is person.household
    commonest = Counter(person.id[:2] for person in model.persons).most_common(1)[0][0]
    for prefix, cause in (
        (commonest, "more digits"),
        ("p" + "0" * 16, "no person"),
        ("x1", "not a"),
    ):
        with pytest.raises(InputError, match=cause):
            model.find(prefix)


def test_someone_whom_a_subclass_moves_far_away_is_counted_and_aged_once():
    class Lodging(Household):
        def partition_probability(self):
            if traveller in self.members and self is not last:
                self.members.remove(traveller)
                last.members.append(traveller)
                traveller.household = last
            return 0.0

    scenario = VILLAGE.with_settings({"start.couples": 2500})
    model = FamsimModel(scenario, household_class=Lodging)
    first, *_, last = model.households
    traveller = first.head
    age = traveller.age
    model.step()
    assert traveller.household is last and traveller.age == age + 1
    assert model.tallies.persons[0].sum() == 5000
