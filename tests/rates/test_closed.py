"""The closed model's hazards against closed forms. tests/test_closed_rates.py runs them."""

import numpy as np
import pandas as pd
import pytest

from famsim_abm import Scenario
from famsim_abm.core.codes import DIVORCED, FEMALE, MALE, MARRIED, NEVER_MARRIED, WIDOWED
from famsim_abm.rates.closed.deaths import Deaths
from famsim_abm.rates.closed.in_union import group_means
from famsim_abm.rates.closed.projection import intrinsic_growth, rates_per_woman
from famsim_abm.rates.closed.statuses import changes_under
from famsim_abm.rates.closed.unions import Divorce, Market, Unions
from famsim_abm.rules.hazard import MONTHS, NO_HAZARD, Hazard
from famsim_abm.scenario.resources import projected_growth

AGE = np.arange(MONTHS) / 12
FIVES = tuple(range(15, 51, 5))


def plan(**rates):
    start = {"year": 1900, "persons": 1000}
    period = {"years": 20, "fertility": {"tfr": 2}} | rates
    return Scenario.from_dict({"model": "closed", "start": start, "period": [period]}).plan


def regime(**rates):
    return plan(**rates).periods[0].regimes[0]


def events_by_month(hazard):
    return -np.diff(np.exp(-np.array(hazard.cumulative)))


def labelled(values):
    return {f"{age}-{age + 4}": value for age, value in zip(FIVES, values, strict=False)}


@pytest.mark.parametrize("e0", [20, 45, 90])
def test_deaths_give_the_life_expectancy_and_come_early_in_infancy(e0):
    own = regime(mortality={"e0_male": e0, "e0_female": e0})
    deaths = events_by_month(own.tables.death[MALE][WIDOWED])
    assert deaths @ AGE == pytest.approx(e0, abs=0.01)
    assert deaths[:6].sum() > 2 * deaths[6:12].sum()
    again = Deaths.from_hazards(own.mortality.hazards, "")
    assert again.life_tables[MALE].life_expectancy == pytest.approx(e0, abs=0.01)


@pytest.mark.parametrize(("mean_age", "gap"), [(21.3, 5), (26, 2.5), (30, -1)])
def test_women_marry_the_gap_before_the_mens_mean_age(mean_age, gap):
    own = regime(marriage={"mean_age": mean_age, "age_gap": gap, "ever_married": 0.9}).tables
    weddings = events_by_month(own.marriage[FEMALE][NEVER_MARRIED])
    assert weddings.sum() == pytest.approx(0.9)
    assert weddings @ AGE / 0.9 == pytest.approx(mean_age - gap, abs=0.001)
    assert not weddings[: 15 * 12].any()
    assert np.mean(own.wished_gaps) / 12 == pytest.approx(gap, abs=0.001)
    assert np.std(own.wished_gaps) / 12 == pytest.approx(3, abs=0.01)


def test_a_lognormal_has_its_own_mean():
    own = regime(marriage={"lognormal": {"u": 1.5, "sigma": 0.5}}).tables
    weddings = events_by_month(own.marriage[FEMALE][NEVER_MARRIED])
    assert weddings @ AGE == pytest.approx(15 + np.exp(1.5 + 0.5**2 / 2), abs=0.02)


def test_mens_proportions_single_are_womens_the_gap_earlier():
    men = {"20-24": 0.8, "25-29": 0.4, "30-34": 0.2, "35-39": 0.12}
    own = regime(marriage={"proportions_single": men, "age_gap": 2.5})
    single = 1 - np.cumsum(events_by_month(own.tables.marriage[FEMALE][NEVER_MARRIED]))
    assert group_means(np.roll(single, 30), (20, 25, 30, 35, 40)) == pytest.approx(
        list(men.values()), abs=0.01
    )


def test_remarriage_halves_every_seven_years_from_30():
    own = regime(marriage={"remarriage": 0.24, "widow_factor": 0.25}).tables.marriage[FEMALE]
    assert own[DIVORCED].monthly[[14 * 12, 25 * 12, 44 * 12]] == pytest.approx([0, 0.02, 0.005])
    assert own[WIDOWED].monthly[25 * 12] == pytest.approx(0.005)


def test_socsims_gap_shares_follow_the_normal_density():
    first, shares = Market(age_gap=2, age_gap_sd=3).gap_shares
    # The density falls below 0.0001 at 11.4 years from the mean.
    assert (first, len(shares)) == (-9, 23)
    assert shares[2 - first] == pytest.approx(1 / (3 * np.sqrt(2 * np.pi)), rel=0.001)


@pytest.mark.parametrize("interval", [1, 12, 24])
def test_a_wifes_hazard_makes_up_for_the_interval(interval):
    own = regime(fertility={"table": {"15-49": 0.3}, "interval_months": interval, "unmarried": 0.2})
    # A birth every 40 months: the interval less one, and then a wait of 1 / p.
    hazard = -np.log(1 - 1 / (40 - (interval - 1)))
    assert own.tables.birth[MARRIED][3].monthly[45 * 12] == pytest.approx(hazard)
    assert own.tables.birth[DIVORCED][0].monthly[45 * 12] == pytest.approx(0.2 * hazard)
    assert own.fertility.tmfr == pytest.approx(35 * 0.3)


def test_a_stopping_rule_leaves_what_the_binomial_says():
    rates = {"table": {"20-29": 0.24}, "interval_months": 1}
    own = regime(fertility=rates, stopping={"max_children": 2})
    none, one = 0.98**120, 120 * 0.02 * 0.98**119
    assert own.fertility.tmfr_with_stopping == pytest.approx(one + 2 * (1 - none - one))


@pytest.mark.parametrize("stated", [{"tmfr": 2}, {"tmfr": 7.5, "spread": 0.5}, {"tmfr": 0}])
def test_the_papers_curve_gives_the_tmfr_and_no_certain_birth(stated):
    own = regime(fertility=stated)
    assert own.fertility.tmfr == pytest.approx(stated["tmfr"], abs=1e-4)
    assert own.tables.birth[MARRIED][0].monthly.max() < 0.2


def test_births_that_too_few_wives_could_bear_come_later_with_a_note():
    table = {"table": labelled([0.2, 0.1, 0.1, 0.1]), "per": "woman"}
    late = plan(fertility=table, marriage={"mean_age": 29})
    rates = 12 * group_means(rates_per_woman(late.periods[0].regimes[0]), FIVES)
    assert rates[0] < 0.15
    assert 5 * rates.sum() == pytest.approx(2.5, abs=0.005)
    assert any("come later in life" in note for note in late.notes)


def test_divorce_by_duration_leaves_the_share_married_that_it_should():
    immortal = Deaths(((NO_HAZARD,) * 4,) * 2, None, "")
    at_20 = (np.arange(MONTHS) == 240) * 50.0
    unions = Unions.of_women(at_20, 0 * at_20, 0, Market(), "")
    divorce = Divorce((NO_HAZARD, Hazard.of_years(np.array([0.1] * 5 + [0.02] * 50), True)))
    married = changes_under(immortal, unions, divorce).settled.by_status[MARRIED]
    assert married[35 * 12] == pytest.approx(np.exp(-5 * 0.1 - 10 * 0.02), abs=0.005)


def test_a_proportion_in_union_cannot_fall_without_divorce():
    marriage = {"proportions_in_union": labelled([0.05, 0.4, 0.7, 0.8, 0.8, 0.75, 0.7])}
    rates = {"marriage": marriage, "mortality": {"e0_male": 80, "e0_female": 84}}
    (note,) = plan(**rates).notes
    assert "more will be in a union than was asked, at ages 45-49" in note
    assert plan(**rates, divorce={"rate": 0.02}).notes == ()
    assert plan(**rates, divorce={"by_duration": {"0-9": 0.05, "10+": 0.02}}).notes == ()


def test_a_stable_start_grows_at_lotkas_rate_from_its_first_year():
    mortality = {"e0_male": 90, "e0_female": 90}
    fertility = {"table": {"30": 0.5, "31": 0.5}, "per": "woman", "boys_per_100_girls": 25}
    started = plan(
        mortality=mortality, fertility=fertility | {"unmarried": 1, "interval_months": 1}
    )
    own = started.periods[0].regimes[0]
    growth = np.log(0.8 * own.mortality.life_tables[FEMALE].survivors[31]) / 31
    assert intrinsic_growth(own) == pytest.approx(growth, abs=2e-5)
    assert projected_growth(started).final == pytest.approx(1000 * np.exp(20 * growth), rel=0.002)
    assert started.start.shares.by_age_and_sex[-1] == 1


def test_without_births_the_start_has_the_ages_of_the_life_table():
    barren = plan(fertility={"tfr": 0}, mortality={"e0_male": 50, "e0_female": 50})
    assert any("no stable population" in note for note in barren.notes)
    infants = barren.start.shares.by_age_and_sex[1]
    assert infants == pytest.approx(0.92 / 50, rel=0.02)  # L(0) / e0


def test_a_tfr_alone_gives_about_the_uns_age_of_childbearing(outside_data):
    known = pd.read_csv(outside_data / "wpp2024_all_countries.csv").query("year_start == 1990")
    in_union = pd.read_csv(outside_data / "countries" / "un_women_in_union.csv")
    in_union = in_union.query("year == 1990").groupby("country_code")["prop_in_union"].agg(list)
    errors = []
    for _, row in known[known["country_code"].isin(in_union.index)][::5].iterrows():
        own = regime(
            mortality={"e0_male": row["e0_male"], "e0_female": row["e0_female"]},
            marriage={"proportions_in_union": labelled(in_union[row["country_code"]])},
            divorce={"rate": 0.01},
            fertility={"tfr": row["tfr"], "unmarried": 0.05},
        )
        shares = group_means(rates_per_woman(own), FIVES) * 60 / row["tfr"]
        errors.append((shares - row.filter(like="pct").to_numpy(float) / 100) @ FIVES[:-1])
    assert len(errors) > 40
    assert abs(np.mean(errors)) < 0.5
    assert np.abs(errors).mean() < 1.3
