from dataclasses import replace

import pytest

from famsim_abm import InputError, Scenario
from famsim_abm.core.codes import GroupFrom, PartnerChoice, ResidenceRule
from famsim_abm.measures.tallies import Counted, Tallies
from famsim_abm.scenario.differences import differing_settings
from famsim_abm.scenario.effect import idle_settings
from famsim_abm.scenario.misses import missed_settings
from famsim_abm.scenario.resources import check_memory, projected_growth

OPEN = "format = 1\n[start]\nyear = 1900\ncouples = 10\n[[period]]\nyears = 5\n"
CLOSED = "model = 'closed'\n[start]\nyear = 1900\npersons = 1000\n[[period]]\nyears = 5\n"
GROUPS = "\n[groups.hill]\nshare = 0.25\n[groups.vale]\nshare = 0.75\n"


def closed(text=""):
    return Scenario.from_toml(CLOSED + text + "\n" * bool(text), "x.toml")


def tables(text):
    return [[regime.tables for regime in period.regimes] for period in closed(text).plan.periods]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("divorce = { rate = 0.01 }", "line 7, period 1, divorce: only the closed model has"),
        ("partition = { rule = 'Constant' }", "partition.rule: only the closed model"),
        ("marriage = { age_gap = 2.5 }", "marriage.age_gap: only the closed model"),
        ("marriage = { age_gap = -1 }", "marriage.age_gap: only the closed model"),
        ("fertility = { unmarried = 0 }", "only the closed model has unmarried"),
        ("[groups.a]\nshare = 1\nresidence = { rejoin = 1 }", "line 9, groups.a.residence"),
        ("[kin]\nevery = 5", r"line 7, kin: only the closed model has \[kin\]"),
    ],
)
def test_the_open_model_refuses_what_it_does_not_use(text, message):
    with pytest.raises(InputError, match=message):
        Scenario.from_toml(OPEN + text, "x.toml")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("fertility = { rest_years = 1 }", "x.toml: line 7, .*rest_years; use interval_months"),
        ("marriage = { widower_factor = 1 }", "does not use widower_factor"),
        ("residence = { with_her_parents = 0.5 }", "line 7.*1.5.*with_his_parents is 1 unless"),
        ("residence = { lodging = 0.6, leave_home = 0.6 }", "add up to 1.2"),
        ("marriage = { mean_age = 17 }", r"mean_age of 17 is out of reach.* 18\.6 to"),
        ("marriage = { mean_age = 25, proportions_in_union = { '15-49' = 0.5 } }", "not both"),
        ("marriage = { country = 'Peru' }", "country is to choose from a table"),
        ("marriage = { smallest_gap = 3, largest_gap = 2 }", "more than largest_gap"),
        ("marriage = { ever_married = 0 }\nfertility = { tfr = 2 }", "a TFR of 2 is out of reach"),
        ("fertility = { tfr = 30 }", "line 7, period 1, fertility: a TFR of 30 is out of reach"),
        ("fertility = { tmfr = 12, interval_months = 48 }", "a TMFR of 12 is out of reach"),
        ("fertility = { table = { '15-49' = 0.9 } }", "a TMFR of 31.5 is out of reach"),
        ("fertility = { childs_group = 'hil' }" + GROUPS, "Did you mean 'hill'"),
        ("divorce = { by_duration = { '5-9' = 0.1 } }", "must start at 0"),
        ("migration = { net_rate = -2 }", "from -1 to 1"),
        ("migration = { net_rate = { male = { '20-24' = 5 } } }", "from -1 to 1"),
        ("migration = { net = { men = { '20-24' = 5 } } }", "no such key"),
        ("migration = { net = 5, net_rate = 0 }", "not both"),
        ("migration = { net_by_year = { 'soon' = 5 } }", "'soon' is not a year"),
        ("migration = { net_by_year = { '1900-1903' = 5, '1903' = 1 } }", "both include 1903"),
        ("group_moves = { to = { town = 0.1 } }", r"need \[groups\]"),
        ("[kin]\nyears = [1906]", "line 8, kin.years: kin can be counted in 1900 to 1905"),
    ],
)
def test_the_closed_model_says_what_is_wrong_and_where(text, message):
    with pytest.raises(InputError, match=message):
        _ = closed(text).plan


@pytest.mark.parametrize(
    ("text", "key", "is_noted"),
    [
        ("fertility = { tfr = 2, max_pf = 0.2 }", "fertility.max_pf", True),
        ("fertility = { tmfr = 3, max_pf = 0.2 }", "fertility.max_pf", False),
        ("marriage = { proportions_in_union = { '20-49' = 0.7 }, max_age = 30 }", "max_age", True),
        ("marriage = { mean_age = 24, max_age = 40 }", "max_age", False),
    ],
)
def test_a_setting_that_this_way_of_stating_a_rate_leaves_idle_is_noted(text, key, is_noted):
    assert any(f"{key} is not applied" in note for note in closed(text).plan.notes) == is_noted


def test_the_defaults_are_neutral():
    ((own,),) = tables("")
    residence = own.settings.residence
    assert (residence.with_his_parents, residence.with_her_parents, *set(own.moves)) == (1, 0, 0)
    assert (own.youngest_groom, own.birth_interval) == (15 * 12, 12)
    assert sum(own.wished_gaps) / len(own.wished_gaps) == 36
    assert own.partner_choice is PartnerChoice.WISHED_GAP
    assert own.childs_group_from is GroupFrom.MOTHER
    assert (own.migrant_classes, own.destinations, own.settings.marriage.candidates_seen) == (
        0,
        0,
        0,
    )
    assert not (
        own.has_two_queues or own.settings.fertility.random_father or own.has_inherited_multipliers
    )
    assert not any(hazard.monthly.any() for hazard in (*own.divorce, own.birth[0][0]))


def test_periods_inherit_and_groups_keep_their_own():
    first, second = tables(
        "residence = { with_his_parents = 0.5, rejoin = 0.2 }\n"
        "partition = { rule = 'constant', probability = 0.1 }\n"
        "migration = { net = 100 }\n"
        "group_moves = { to = { vale = 0.12 } }\n"
        "[[period]]\nyears = 5\nresidence = { rejoin = 0.3 }\n"
        "groups.hill.migration = { net = -8 }" + GROUPS
    )
    residences = [t.settings.residence for t in second]
    assert [(r.with_his_parents, r.rejoin) for r in residences] == [(0.5, 0.3)] * 2
    assert (second[1].residence_rule, second[1].junior_leaves) == (ResidenceRule.CONSTANT, 0.1)
    assert [t.migration_number for t in first + second] == [[25], [75], [-8], [75]]
    assert [t.destinations for t in first] == [2, 0]
    assert [h.monthly[300] for h in first[0].group_moves[1][0]] == pytest.approx([0, 0.01])


def test_migration_by_year_cuts_the_period_and_by_age_makes_classes():
    plan = closed("migration = { net_by_year = { '1901-1902' = 40 }, scale = 0.5 }").plan
    assert [(p.label, p.regimes[0].tables.migration_number) for p in plan.periods] == [
        ("1900", []),
        ("1901-1902", [20]),
        ("1903-1904", []),
    ]
    ((own,),) = tables("migration = { net_rate = { female = { '0-14' = 0.1, '15+' = -0.2 } } }")
    by_age = [[own.migration_rate[n] for n in classes] for classes in own.migrant_class]
    assert by_age == [[0] * 110, [0.1] * 15 + [-0.2] * 95]


def test_kin_years_run_from_the_end_of_the_burn_in():
    plan = closed("burn_in = true\n[[period]]\nyears = 21\n[kin]\nevery = 10\nyears = [1902]").plan
    assert plan.circles.kin_years == (1902, 1905, 1915, 1925)


def test_a_preset_can_be_closed_saved_and_compared():
    base = Scenario.load("rural-india").with_settings(["model=closed", "start.persons=500"])
    changed = base.with_settings(["residence.leave_home=0.05", "kin.every=10"])
    assert Scenario.from_toml(changed.to_toml()) == changed
    assert [p.regimes[0].settings.residence.leave_home for p in changed.plan.periods] == [0] * 2 + [
        0.05
    ] * 6
    assert differing_settings(base, changed) == [
        "B has kin.every = 10 where A does not state it.",
        "B has residence.leave_home = 0.05 where A has 0, in 1951-1980.",
    ]
    births = [[p.regimes[0].tables.birth for p in s.plan.periods] for s in (base, changed)]
    assert births[0] == births[1]  # the very same hazards, which are not solved again


def test_a_setting_without_effect_is_found():
    settings = ["partition.probability=0.3", "divorce.rate=0.01", "marriage.age_gap=3"]
    assert idle_settings(settings, lambda texts: [closed().with_settings(texts).plan]) == [0, 2]


def test_ten_million_pass_only_if_nothing_is_kept():
    plan = closed().with_settings({"start.persons": 10_000_000, "period.1.years": 100}).plan
    check_memory(plan, "compiled", keeps_population=False)
    with pytest.raises(InputError, match="who ever lived"):
        check_memory(plan, "compiled")
    with pytest.raises(InputError, match="who ever lived"):
        check_memory(replace(plan, circles=replace(plan.circles, size=10**7)), "compiled", 4, False)


def test_boundless_growth_is_refused():
    with pytest.raises(InputError, match="over the limit"):
        check_memory(closed("[[period]]\nyears = 1990\nmigration.net_rate = 1").plan, "compiled")


def test_those_who_ever_lived_count_the_immigrants():
    growth = projected_growth(closed("fertility = { tfr = 0 }\nmigration = { net = 30 }").plan)
    assert growth.ever_lived == pytest.approx(1000 + 5 * 30)


@pytest.mark.parametrize(("left", "is_noted"), [(100, False), (60, True)])
def test_a_note_says_where_migration_fell_short(left, is_noted):
    tallies = Tallies.zeros(1900, 6, 1, 2)
    tallies.events[:5, 0, Counted.EMIGRANT, 0, 30] = left
    notes = missed_settings(closed("migration = { net = -100 }").plan, tallies)
    assert [note[:52] for note in notes] == [
        "Migration fell short: 300 emigrants for 500 that wer"
    ] * is_noted


@pytest.mark.parametrize("preset", ["transition", "northwest-europe", "rural-india-closed"])
def test_init_writes_a_closed_preset_that_checks_without_a_note(famsim, preset):
    assert famsim("init", "own.toml", "--preset", preset).status == 0
    checked = famsim("check", "own.toml")
    assert checked.status == 0
    assert "in circles of about" in checked.out
    assert checked.out.rstrip().endswith("on the compiled engine.")


def test_a_large_limit_is_written_in_full():
    with pytest.raises(InputError, match=r"it must be from 1 to 100,000,000,000$"):
        Scenario.preset("transition").with_settings({"start.persons": 10**12})


def test_the_rates_in_words_give_the_mens_age_that_was_stated_and_the_womens():
    marriage = Scenario.preset("northwest-europe").plan.describe()[0]["marriage"]
    assert marriage.startswith("men's mean age 28.0 and women's 26.0, 88% of women ever marry")
