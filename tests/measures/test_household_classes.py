import numpy as np
import pandas as pd
import pytest

from famsim_abm import Results, Scenario, run
from famsim_abm.core.dates import NO_DATE, month_number
from famsim_abm.measures.catalogue.households import UN_TRAITS, UN_TYPES
from famsim_abm.measures.households import count_households
from famsim_abm.measures.relatives import Relatives


def counted(*persons):
    """Each is "name sex age" and then m=, f= or s= with a name, "lodger", "away", "dead",
    "emigrant" or "immigrant" (of 1990). The first is the head of the household."""
    words = [person.split() for person in persons]
    names = [each[0] for each in words]

    def links(mark):
        named = [next((w[2:] for w in each if w.startswith(mark)), None) for each in words]
        return np.array([names.index(name) if name else -1 for name in named], np.int32)

    def has(word):
        return np.array([word in each for each in words])

    nothing = np.zeros(len(words), np.int32)
    relatives = Relatives(
        2000,
        sex=np.array([each[1] == "F" for each in words], np.int8),
        born=np.array([month_number(1999 - int(each[2])) for each in words], np.int32),
        died=np.where(has("dead"), month_number(1990), nothing + NO_DATE),
        entered=np.where(has("immigrant"), month_number(1990), nothing + NO_DATE),
        is_present=~has("dead") & ~has("emigrant"),
        mother=links("m="),
        father=links("f="),
        spouse=links("s="),
        marital_status=nothing.astype(np.int8),
        group=nothing.astype(np.int16),
        household=has("away").astype(np.int32),
        is_head=np.arange(len(words)) == 0,
        unrelated=has("lodger"),
    )
    return count_households(relatives).tables()


COUPLE = "a M 50 s=b", "b F 48 s=a"


@pytest.mark.parametrize(
    ("persons", "expected"),
    [
        (["a F 64"], "one_person with_60plus"),
        (COUPLE, "couple_only"),
        ([*COUPLE, "c M 14 m=b"], "couple_children with_under15"),
        ([*COUPLE, "c M 20 m=b f=a"], "couple_children multi_generation"),
        (["a F 40", "c M 19 m=a"], "single_mother"),
        (["a M 40", "c M 15 f=a"], "single_father"),
        (["a M 30 m=c", "b F 20 m=c", "c F 70 dead"], "extended"),
        ([*COUPLE, "c M 19 f=a s=d", "d F 21 s=c"], "extended multi_generation"),
        ([*COUPLE, "c F 19 m=b", "d M 1 m=c"], "extended three_generation with_under15"),
        (
            ["a F 65", "c F 30 m=a dead", "d M 5 m=c"],
            "extended skip_generation with_under15 with_60plus with_65plus with_under15_and_60plus",
        ),
        ([*COUPLE, "c M 16 m=b", "d F 25 lodger"], "non_relatives"),
    ],
)
def test_a_households_classes(persons, expected):
    row = counted(*persons)["household_classes"].iloc[0]
    assert {name for name in (*UN_TYPES, *UN_TRAITS) if row[name]} == set(expected.split())
    assert row["mean_size"] == sum("dead" not in person for person in persons)


@pytest.mark.parametrize(("child", "childless"), [("away", 0), ("emigrant", 0), ("dead", 100)])
def test_the_old_who_live_alone_may_have_a_child_elsewhere(child, childless):
    row = counted("a F 70", f"b M 40 m=a {child}")["household_classes"].iloc[0]
    assert (row["old_alone"], row["old_alone_no_living_child"]) == (100, childless)


def test_an_adult_immigrant_may_have_children_who_are_not_known():
    row = counted("a F 70 immigrant")["household_classes"].iloc[0]
    assert row["old_alone"] == 100
    assert np.isnan(row["old_alone_no_living_child"])


def test_living_arrangements_and_heads():
    tables = counted("a M 66 s=b", "b F 65 s=a", "c M 9 f=a", "d F 3 lodger")
    row = tables["household_classes"].iloc[0]
    assert list(row["old_alone":"old_with_children"]) == [0, 100, 0, 50]
    assert list(row["children_with_two_parents":]) == [0, 50, 50]
    heads = tables["household_heads"].query("households > 0")
    assert heads[["sex", "age_group", "size_4"]].to_numpy().tolist() == [["male", "65 to 69", 1]]


def test_both_engines_count_alike_and_agree_with_their_tallies(tmp_path):
    scenario = Scenario.from_toml("""
        model = "closed"
        start = { year = 1900, persons = 300, circle_size = 150, scale_to = 600 }
        households = { years = [1903], every = 4 }
        groups = { a = { share = 0.5 }, b = { share = 0.5 } }
        [[period]]
        years = 6
        burn_in = true
        residence = { with_his_parents = 0.5, lodging = 0.02, leave_home = 0.05 }
        [[period]]
        years = 8
    """)
    agents, compiled = (run(scenario, engine=engine) for engine in ("agents", "compiled"))
    compiled.save(tmp_path / "run")
    for name in ("household_classes", "household_heads", "household_members"):
        for other in (agents, Results.load(tmp_path / "run")):
            pd.testing.assert_frame_equal(other.tables[name], compiled.tables[name])
    classes = compiled.tables["household_classes"].query("group == 'all'").set_index("year")
    assert list(classes.index) == [1903, 1906, 1910, 1914]
    yearly = compiled.yearly.set_index("year").loc[classes.index]
    assert classes[["persons", "households"]].eq(yearly[["persons", "households"]]).all(axis=None)
