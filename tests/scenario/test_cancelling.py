"""A scenario says when one of its settings cancels another."""

import pytest

from famsim_abm import Scenario, run

NUCLEAR = {"partition": {"rule": "nuclear"}}


def scenario(*periods, model="closed", **top):
    periods = [{"years": 10} | period for period in periods]
    start = {"year": 1900, "couples": 15}
    return Scenario.from_dict({"model": model, "start": start, "period": periods} | top)


def said(*periods, **top):
    notes = scenario(*periods, **top).plan.notes
    return [note for note in notes if "no effect" in note or "undoes" in note]


@pytest.mark.parametrize("key", ["with_his_parents", "with_her_parents"])
@pytest.mark.parametrize("partition", [{"rule": "nuclear"}, {"rule": "constant", "probability": 1}])
def test_a_couple_that_cannot_stay_with_its_parents_is_noted_for_those_years(key, partition):
    residence = {"with_his_parents": 0} | {key: 1}
    (note,) = said({"residence": residence}, {"partition": partition})
    assert note.startswith(f"In 1910-1919 the rule of partition undoes residence.{key}:")


@pytest.mark.parametrize(
    "period",
    [
        NUCLEAR,
        NUCLEAR | {"residence": {"with_his_parents": 0}},
        {
            "partition": {"rule": "nuclear", "wait_for_first_child": True},
            "residence": {"with_his_parents": 1},
        },
        {"partition": {"rule": "stem", "heir": "eldest"}, "residence": {"with_his_parents": 1}},
    ],
)
def test_nothing_is_said_of_settings_that_agree(period):
    assert said(period) == []


def test_the_group_whose_settings_conflict_is_named():
    groups = {"town": {"share": 0.5} | NUCLEAR, "country": {"share": 0.5}}
    (note,) = said({"residence": {"rejoin": 0.2}}, groups=groups)
    assert note.startswith("In 1900-1909 (town) the rule of partition undoes part of residence.rej")


@pytest.mark.parametrize(
    ("model", "section", "others", "key", "value"),
    [
        ("open", "partition", {"rule": "stem"}, "cpt", 0.1),
        ("open", "partition", {}, "heir", "eldest"),
        ("open", "fertility", {"rest_years": 0}, "infant_death_ends_rest", True),
        ("open", "stopping", {"max_children": 2}, "sons", 2),
        ("closed", "partition", {}, "probability", 0.5),
        ("closed", "marriage", {}, "best_gap", 8),
        ("closed", "marriage", {"choice": "preference"}, "age_gap_sd", 8),
        ("closed", "marriage", {"remarriage": 0}, "widow_factor", 1),
        ("closed", "marriage", {}, "endogamy", 1),
        ("closed", "marriage", {}, "at_childbirth", True),
        ("closed", "residence", {}, "lodging_with_kin", 1),
        ("closed", "migration", {"scale": 0}, "net", 5),
        ("closed", "group_moves", {}, "family_follows", True),
    ],
)
def test_a_setting_that_is_said_to_have_no_effect_has_none(model, section, others, key, value):
    periods = [{"years": 45, section: stated} for stated in (others, others | {key: value})]
    (note,) = said(periods[1], model=model)
    assert note.startswith(f"{section}.{key} has no effect in 1900-1944, since it counts only")
    without, with_it = (run(scenario(p, model=model), engine="compiled") for p in periods)
    assert with_it.population == without.population


def test_a_value_that_counted_in_an_earlier_period_is_not_reported():
    assert said({"partition": {"cpt": 0.1}}, NUCLEAR) == []


def test_the_command_does_not_say_it_twice(famsim):
    out = famsim("check", "rural-india", "--set", "partition.heir=eldest").out
    assert out.count("counts only under the stem rule") == 1
