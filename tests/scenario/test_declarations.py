"""What follows from a setting's field reaches every part that shows or varies the setting."""

import pytest

from famsim_abm import InputError, Scenario
from famsim_abm.experiments.varied_settings import VariedSetting
from famsim_abm.report.assumptions import assumptions_section
from famsim_abm.scenario.effect import run_alike
from famsim_abm.settings import DECLARED, PLAIN_SETTINGS
from famsim_abm.web.controls import UNCHANGED, Controls, model_params


def scenario(*changes, model="closed"):
    start, periods = {"year": 1900, "couples": 10}, [{"years": 5}, {"years": 5}]
    stated = {"model": model, "start": start, "period": periods}
    return Scenario.from_dict(stated).with_settings(changes)


def changed_in_the_report(changed):
    frames = (getattr(block, "frame", ()) for block in assumptions_section(changed).blocks)
    return {row.Key: row.Value for frame in frames if "Key" in frame for row in frame.itertuples()}


def test_every_setting_has_a_label_and_a_description():
    lacking = [
        key
        for key, setting in DECLARED.items()
        if not (setting.info.title and setting.description.endswith("."))
    ]
    assert lacking == []


@pytest.mark.parametrize("model", ["open", "closed"])
def test_the_report_lists_no_setting_that_is_at_its_default(model):
    assert changed_in_the_report(scenario("marriage.widow_factor=0.5", model=model)) == {}


def test_the_report_says_when_and_for_whom_a_setting_leaves_its_default():
    changed = scenario(
        "groups={hill={share=0.5},vale={share=0.5}}",
        "period.1.orphans.max_age=12",
        "period.2.orphans.max_age=10",
        "period.2.groups.vale.fertility.random_father=true",
        "marriage.min_age=10",  # which is the default only in the open model
    )
    assert changed_in_the_report(changed) == {
        "marriage.min_age": "10",
        "fertility.random_father": "vale: true in 1905-1909",
        "orphans.max_age": "12, 10",
    }


@pytest.mark.parametrize(
    ("others", "change", "has_effect"),
    [
        ([], "marriage.own_group_passes=0.5", True),
        ([], "orphans.max_age=10", True),
        ([], "marriage.slope=3", False),
        (["marriage.choice=preference"], "marriage.slope=3", True),
        ([], "marriage.endogamy=0.5", False),
        (["groups={a={share=0.5},b={share=0.5}}"], "marriage.endogamy=0.5", True),
    ],
)
def test_a_setting_that_rules_read_has_an_effect_where_it_counts(others, change, has_effect):
    assert run_alike(scenario(*others).plan, scenario(*others, change).plan) != has_effect


def test_a_plain_float_is_calibrated_from_its_default_and_within_its_limits():
    varied = VariedSetting.parse("marriage.slope", scenario())
    assert (varied.start, varied.low, varied.high) == (2, 0, 1000)
    with pytest.raises(InputError, match="only in the open model"):
        VariedSetting.parse("marriage.widower_factor", scenario())
    with pytest.raises(InputError, match="only rates that are continuous"):
        VariedSetting.parse("orphans.max_age", scenario())


def test_every_plain_setting_can_be_changed_on_the_page():
    changed = set()
    for name, options in model_params(["any"], None).items():
        for text in options.get("values", ["1"]) * (name != "preset"):
            changed |= Controls("any", **{name: text}).settings().keys()
    assert [s.key for s in PLAIN_SETTINGS if changed.isdisjoint([s.key, s.path[0]])] == []


def test_a_control_gives_its_setting_a_value_of_its_type():
    controls = Controls(
        "any",
        marriage_slope="2,5",
        orphans_max_age="12",
        fertility_random_father="Yes",
        mortality_family="north",
    )
    assert scenario().with_settings(controls.settings()) == scenario(
        "marriage.slope=2.5",
        "orphans.max_age=12",
        "fertility.random_father=true",
        "mortality.family=north",
    )
    assert (controls.orphans_max_age, controls.tfr, controls.stopping) == ("12", "", UNCHANGED)
    with pytest.raises(InputError, match="not a whole number"):
        Controls("any", orphans_max_age="1.5").settings()
    with pytest.raises(TypeError, match="no control 'orphans'"):
        Controls("any", orphans="1")
