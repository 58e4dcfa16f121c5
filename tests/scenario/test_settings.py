import pytest
from hypothesis import given

from famsim_abm import InputError, Scenario
from famsim_abm.scenario import presets
from tests.strategies import scenarios

START = "format = 1\n[start]\nyear = 1900\ncouples = 10\n[[period]]\nyears = 5\n"


def regimes(text):
    return [period.regimes[0] for period in Scenario.from_toml(START + text).plan.periods]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("fertilty = { tmfr = 6 }", "line 7, period 1, fertilty: .*Did you mean 'fertility'"),
        ("\nmortality = { e0_mael = 40 }", "line 8, period 1, mortality.e0_mael: .*'e0_male'"),
        ("[[period]]\nyaers = 3", "line 8, period 2, yaers: .*'years'"),
        ("[[period]]\nburn_in = true", "line 7, period 2: years is missing"),
        ("tmfr = 6", r"belongs inside a rate, as in fertility = \{ tmfr"),
        ("seed = 6", "belongs at the top"),
        (
            "mortality = { e0_male = 101, e0_female = 50 }",
            "e0_male: 101 is out of reach.*10 to 100",
        ),
        ("mortality = { e0_male = 40 }", "mortality: e0_female is missing"),
        ("mortality = { family = 'wets' }", "not one of west, north, south, east"),
        ("mortality = { table = 'none.csv' }", "none.csv"),
        ("mortality = { year = 1900 }", "choose from a table"),
        ("fertility = { tmfr = 25 }", "line 7, period 1, fertility: a TMFR of 25 is out of reach"),
        ("fertility = { tmfr = -1 }", "at least 0"),
        ("fertility = { tfr = 20 }", "a TFR of 20 is out of reach"),
        ("fertility = { tmfr = nan }", "finite"),
        ("fertility = { tmfr = '7' }", 'must be a number, not "7"'),
        ("fertility = { tmfr = true }", "must be a number, not true"),
        ("fertility = 7", "must be a table"),
        ("fertility = { tmfr = 6, pf = 0.1 }", "give tmfr or pf, not both"),
        ("fertility = { table = { '15-19' = 1.2 } }", "table.15-19: 1.2 is out of reach.*0 to 1"),
        ("fertility = { table = { '15-19' = 0.2, '25-29' = 0.2 } }", "period 1, fertility: .*20"),
        ("fertility = { curve = { rates = { '15-49' = 0.1 } } }", 'per = "woman" or'),
        ("fertility = { min_age = 30, max_age = 20 }", "more than max_age"),
        ("marriage = { widow_factor = 1.5 }", "from 0 to 1"),
        ("marriage = { mean_age = 60 }", "marriage: a mean_age of 60 is out of reach"),
        ("marriage = { lognormal = { u = 1, sigm = 1 } }", "Did you mean 'sigma'"),
        ("partition = { cpt = 0, nominal_critical_size = 9 }", "not both"),
        ("stopping = { mix = [{ share = 0.5, sons = 1 }] }", "shares add up to 0.5, not 1"),
        ("stopping = { mix = [{ share = 1, son = 1 }] }", "Did you mean 'sons'"),
        ("groups.rich.partition = { cpt = 0 }", "no group 'rich'"),
        ("[groups.rich]\nshare = 0.6", "shares add up to 0.6"),
        ("[groups.all]\nshare = 1", "is not 'all'"),
        ("[[period]]\nyears = 5\nburn_in = true", "must come before"),
        ("[[period]]\nyears = 2000", "2,005 years, and the limit is 2,000"),
        ("fertility = { tmfr = 7,5 }", "(?s)line 7.*not valid TOML.*decimal point"),
        ("mortality = { family = \u201cwest\u201d }", "(?s)line 7.*straight quotes"),
    ],
)
def test_bad_settings_name_the_file_the_place_and_the_cause(tmp_path, text, message):
    path = tmp_path / "mine.toml"
    path.write_text(START + text, encoding="utf-8")
    with pytest.raises(InputError, match=message) as error:
        Scenario.load(path).plan  # noqa: B018
    assert error.value.file.endswith(("mine.toml", "none.csv"))


@pytest.mark.parametrize(
    ("text", "message"),
    [("", "at least one"), ("[period]\nyears = 1", "double brackets"), ("format = 2", "upgrade")],
)
def test_what_is_not_a_scenario_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        Scenario.from_toml(text)


def test_a_period_keeps_what_it_does_not_restate():
    first, second = regimes(
        "mortality = { family = 'south', e0_male = 40, e0_female = 42 }\n"
        "partition = { cpt = 0.01 }\n"
        "[[period]]\nyears = 1\nmortality = { e0_female = 50 }"
    )
    assert str(second.mortality) == "e0 40.0 male, 50.0 female (Coale-Demeny South)"
    assert second.partition == first.partition


def test_a_new_way_of_stating_a_rate_replaces_the_old():
    _, second, third = regimes(
        "fertility = { tmfr = 7, rest_years = 0 }\npartition = { cpt = 0.01 }\n"
        "stopping = { sons = 2 }\n"
        "[[period]]\nyears = 1\nfertility = { table = { '20-29' = 0.2 } }\n"
        "partition = { nominal_critical_size = 9 }\nstopping = { max_children = 3 }\n"
        "[[period]]\nyears = 1\nfertility = { tmfr = 5 }\nstopping = {}"
    )
    assert (second.fertility.tmfr, third.fertility.tmfr) == pytest.approx((2, 5))
    assert second.partition.nominal_critical_size == pytest.approx(9)
    assert str(second.fertility.stopping_rules[0]) == "stop at 3 children"
    assert (third.fertility.rest_years, third.fertility.has_stopping) == (0, False)


def test_what_is_left_to_the_papers_defaults_is_said():
    notes = " ".join(Scenario.from_toml(START + "fertility = { tmfr = 5 }").plan.notes)
    assert "no mortality" in notes
    assert "no marriage" in notes
    assert "no fertility" not in notes


def test_a_group_keeps_its_own_rates_and_follows_the_common_ones_otherwise():
    plan = Scenario.from_toml(
        START + "fertility = { tmfr = 7 }\ngroups.rich.fertility = { tmfr = 5 }\n"
        "[[period]]\nyears = 1\nfertility = { tmfr = 6 }\nmarriage = { mean_age = 25 }\n"
        "[groups.rich]\nshare = 0.3\npartition = { cpt = 0.02 }\n[groups.poor]\nshare = 0.7"
    ).plan
    rich, poor = plan.periods[1].regimes
    assert (rich.fertility.tmfr, poor.fertility.tmfr, rich.marriage.mean_age) == pytest.approx(
        (5, 6, 25)
    )
    assert (rich.partition.cpt, poor.partition.cpt) == (0.02, -0.015)
    groups = plan.start_population().to_frame().drop_duplicates("household")["group"]
    assert groups.value_counts().to_dict() == {"rich": 3, "poor": 7}


@pytest.mark.parametrize(
    ("setting", "changed"),
    [
        ("partition.cpt=.02", [False] * 2 + [True] * 6),
        ("period.5.partition.cpt=0.02", [False] * 4 + [True] * 4),
        ("burn_in.partition={ cpt = 0.02 }", [True] * 8),
    ],
)
def test_a_changed_rate_applies_after_the_burn_in_unless_told_otherwise(setting, changed):
    plan = Scenario.load("rural-india").with_settings([setting]).plan
    assert [period.regimes[0].partition.cpt == 0.02 for period in plan.periods] == changed


def test_changing_one_key_of_a_stopping_rule_keeps_the_others():
    scenario = Scenario.from_toml(START + "stopping = { sons = 2 }\n[[period]]\nyears = 1")
    rules = scenario.with_settings({"period.2.stopping.max_children": 4}).plan.periods[1].regimes[0]
    assert str(rules.fertility.stopping_rules[0]) == "stop at 2 sons, or at 4 children"


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("couples=5", "Did you mean 'start.couples'"),
        ("fertility.tmrf=5", "changed setting fertility.tmrf: .*'tmfr'"),
        ("fertility.tmfr=40", "changed setting fertility.tmfr: a TMFR of 40"),
        ("period.0.years=5", "from 1 to 8"),
        ("seed.low=5", "single value"),
        ("period=3", "double brackets"),
        ("start=3", "must be a table"),
        ("seed", "KEY=VALUE"),
        ("until=1700", "can stop in 1792 to 1981"),
    ],
)
def test_a_bad_change_is_refused(setting, message):
    with pytest.raises(InputError, match=message):
        Scenario.load("rural-india").with_settings([setting, "fertility.spread=0"]).plan  # noqa: B018


@given(scenarios())
def test_a_scenario_survives_being_written_as_toml(raw):
    scenario = Scenario.from_dict(raw | {"title": 'a "b" \\ \x1b\n\u0939'})
    assert Scenario.from_toml(scenario.to_toml()) == scenario


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_scenario_saved_by_notepad_is_the_same(tmp_path, encoding):
    text = 'title = "C\u00f4te d\u2019Ivoire"\n' + START
    (tmp_path / "s.toml").write_text(text, encoding=encoding, newline="\r\n")
    assert Scenario.load(tmp_path / "s.toml") == Scenario.from_toml(text)


def test_files_are_found_from_the_scenario_and_still_found_after_saving(tmp_path):
    (tmp_path / "rates").mkdir()
    (tmp_path / "rates" / "f.csv").write_text("age,marital_rate\n20-29,0.3\n")
    (tmp_path / "s.toml").write_text(START + r"fertility = { table = 'rates\f.csv' }")
    Scenario.load(tmp_path / "s.toml").save(tmp_path / "elsewhere" / "t.toml")
    assert '"../rates/f.csv"' in (tmp_path / "elsewhere" / "t.toml").read_text()
    plan = Scenario.load(tmp_path / "elsewhere" / "t.toml").plan
    assert plan.periods[0].regimes[0].fertility.tmfr == pytest.approx(3)


def test_the_papers_eight_regimes_differ_only_after_1951():
    names = [name for name in presets.NAMES if "-partition-" in name]
    plans = [Scenario.load(name).plan for name in names]
    assert len({str(plan.describe()[:2]) for plan in plans}) == 1
    assert len({str(plan.describe()[-1]) for plan in plans}) == 8
    static = Scenario.load("high-partition-static-mortality-static-fertility").plan.describe()
    assert static[-1] == static[2] | {"period": "1976-1980"}


def test_a_misspelt_preset_gets_the_nearest():
    with pytest.raises(InputError, match="Did you mean 'rural-india'"):
        Scenario.load("rural_india")
