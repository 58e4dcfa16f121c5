"""Rates stated as `monthly = "file.csv"`."""

from math import log

import pytest

from famsim_abm import InputError, Scenario
from famsim_abm.core.codes import DIVORCED, FEMALE, MALE, MARRIED, NEVER_MARRIED, WIDOWED

approx = pytest.approx
GROUPS = {"groups": {"town": {"share": 0.5}, "country": {"share": 0.5}}}
BY_PARITY = """status,parity,age,yearly_rate
married,0,15-34,0.6
married,0,35-44,0.24
married,2,15-39,0.06
"""


@pytest.fixture
def scenario(tmp_path):
    def make(rate, text, years=1, **top):
        (tmp_path / "rates.csv").write_text(text)
        period = {"years": years, "fertility": {"tmfr": 4}, "marriage": {"mean_age": 25}}
        period[rate] = {"monthly": str(tmp_path / "rates.csv")}
        start = {"year": 2000, "couples": 10}
        return Scenario.from_dict({"model": "closed", "start": start, "period": [period], **top})

    return make


def tables(scenario, period=0, group=0):
    return scenario.plan.periods[period].regimes[group].tables


def test_births_by_parity(scenario):
    birth = tables(scenario("fertility", BY_PARITY)).birth
    assert birth[MARRIED][1].monthly[[179, 180, 419, 420, 540]] == approx([0, 0.05, 0.05, 0.02, 0])
    assert birth[MARRIED][7].monthly[[479, 480]] == approx([0.005, 0])
    assert not birth[NEVER_MARRIED][0].monthly.any()


def test_the_most_particular_schedule_holds(scenario):
    text = """Group;Sex;Marital status;Age;Yearly probability
;;;0+;0,1
;;Widowed;0+;0,2
;male;;0+;0,3
town;;single;0+;0,4
"""
    made = scenario("mortality", text, **GROUPS)
    town, country = tables(made).death, tables(made, group=1).death
    some = country[FEMALE][0], town[FEMALE][WIDOWED], town[MALE][WIDOWED], town[MALE][0]
    assert [12 * h.monthly[100] for h in some] == approx([-log(p) for p in (0.9, 0.8, 0.7, 0.6)])


def test_a_couples_rate_of_divorce_is_run_once(scenario):
    his, hers = tables(scenario("divorce", "duration,yearly_rate\n0-4,0.12\n")).divorce
    assert not his.monthly.any()
    assert hers.by_duration and hers.monthly[[59, 60]] == approx([0.01, 0])


def test_a_table_follows_the_calendar(scenario):
    rows = [f"{year},female,0,600,{rate}" for year, rate in ((2001, 0.01), (2003, 0.01), (2004, 0))]
    made = scenario("marriage", "\n".join(["year,sex,from_month,to_month,monthly_rate", *rows]), 6)
    assert [period.label for period in made.plan.periods] == ["2000-2003", "2004-2005"]
    assert [tables(made, n).marriage[FEMALE][DIVORCED].monthly[9] for n in (0, 1)] == approx(
        [0.01, 0]
    )
    assert "rates.csv begins in 2001, and is used before that too." in made.plan.notes


def test_another_way_of_stating_the_rate_replaces_the_table(scenario):
    made = scenario("fertility", BY_PARITY)
    assert "rates.csv" not in made.with_settings({"fertility.tmfr": 3}).to_toml()
    notes = made.with_settings({"fertility.unmarried": 0.5}).plan.notes
    assert "fertility.unmarried is not applied to the rates of rates.csv." in notes


@pytest.mark.parametrize(
    ("rate", "text", "cause"),
    [
        ("fertility", "age,rate\n15-19,0.1", "one column of monthly_rate"),
        ("fertility", "age,yearly_rate\n15-19,0.1\n19-24,0.1", "line 3: its months overlap"),
        ("fertility", "age,yearly_rate\n15,0.1\n20,0.1", "line 3: a lone number is one year"),
        ("fertility", "age,yearly_rate\n15-19,120", "line 2.*per 1,000"),
        ("fertility", "duration,yearly_rate\n0-9,0.1", "go by age"),
        (
            "fertility",
            "age,monthly_rate,correction\n15-49,0.2,own",
            "women of parity 0 cannot be met",
        ),
        ("mortality", "age,yearly_rate\n0-4,0.1\n9+,0.1", "line 3: months are missing"),
        ("mortality", "sex,age,yearly_rate\nfemale,0+,0.1", "no rates of death for .* males"),
        ("mortality", "parity,age,yearly_rate\n1,0+,0.1", "line 2.*cannot have a parity"),
        ("marriage", "age,monthly_probability\n15+,1.5", "line 2.*above 1"),
        ("marriage", "status,age,yearly_rate\nmarried,15+,0.1", "no marriage for"),
        ("group_moves", "destination,age,yearly_rate\ntwon,0+,0.1", "Did you mean 'town'"),
    ],
)
def test_a_bad_table_is_refused(scenario, rate, text, cause):
    with pytest.raises(InputError, match=cause):
        scenario(rate, text, **GROUPS).plan  # noqa: B018


@pytest.mark.parametrize("sex", ["", "male"])
def test_under_one_queue_men_have_no_rates_of_marriage(scenario, sex):
    made = scenario("marriage", f"sex,age,yearly_rate\nfemale,18-49,0.12\n{sex},18-49,0.24\n")
    assert tables(made).marriage[FEMALE][NEVER_MARRIED].monthly[300] == approx(0.01)
    assert not any(hazard.monthly.any() for hazard in tables(made).marriage[MALE])
    assert any("men's rates of marriage are not used" in n for n in made.plan.notes) == bool(sex)

    both_look = made.with_settings({"marriage.queues": 2})
    assert tables(both_look).marriage[MALE][NEVER_MARRIED].monthly[300] == approx(0.02)
