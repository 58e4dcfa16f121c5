import numpy as np
import pandas as pd
import pytest
from pytest import approx

from famsim_abm.analytic.comparison import birth_rates
from famsim_abm.analytic.stopping import (
    PAPER_RULES,
    AgeSchedule,
    BasePopulation,
    Projection,
    StoppingModel,
    StoppingRule,
    compare_rules,
    family_sizes,
    india_1981,
    model_mortality,
)
from famsim_abm.core.errors import InputError
from famsim_abm.files.rates.analytic_inputs import read_base_population
from famsim_abm.rates.mortality import LifeTable

WED_AT_20 = AgeSchedule((20, 21), (1.0,))
DEATHLESS = LifeTable.from_hazards(np.zeros(110))


def test_births_by_year_of_marriage_match_an_independent_check():
    births = StoppingModel().births_by_duration().set_index("year_of_marriage")["probability"]
    assert births[[1, 2, 3, 30]].tolist() == approx([0.0915, 0.2897, 0.2316, 0.2437], abs=1e-4)


def test_couples_simulated_one_by_one_agree():
    couples, random = 40_000, np.random.default_rng(1)
    waits = random.exponential(1 / 0.384, (couples, 18))
    years = 0.75 + waits.cumsum(axis=1) + 1.5 * np.arange(18)
    boys = random.random(waits.shape) < 0.512
    sons = boys.cumsum(axis=1) - boys
    born = (years < 25) & ((sons < 2) | (np.arange(18) - sons < 1))

    model, rule = StoppingModel(marriage=WED_AT_20, sterile={}), StoppingRule(2, 1)
    limit = 4 * 0.5 / np.sqrt(couples)  # four standard errors of a share, at most
    by_age = np.bincount(years[born].astype(int)) / couples
    assert model.rates(rule)[5:] == approx(by_age, abs=limit)
    sizes = np.bincount(born.sum(axis=1), minlength=18)[:12] / couples
    assert model.family_sizes(rule)["share"][:12].tolist() == approx(sizes, abs=limit)


def test_family_sizes_follow_closed_forms():
    first_son = family_sizes(StoppingRule(sons=1), 0.5)
    assert first_son["share"][:4].tolist() == approx([0, 0.5, 0.25, 0.125])
    two_sons = family_sizes(StoppingRule(sons=2))
    assert two_sons["children"] @ two_sons["share"] == approx(2 / 0.512)
    short_of_time = family_sizes(StoppingRule(sons=1), 0.5, without_rule=[0.2, 0.4, 0.4])
    assert short_of_time["share"].tolist() == approx([0.2, 0.6, 0.2])
    assert family_sizes(StoppingRule(max_children=0))["share"][0] == 1


def test_birth_probabilities_add_up_to_the_rates():
    model, rule = StoppingModel(), PAPER_RULES["7"]
    table = model.birth_probabilities(rule)
    assert set(table["age_at_marriage"]) == set(range(15, 36))
    weighted = table["probability"] * model.marrying[table["age_at_marriage"] - 15]
    assert weighted.groupby(table["age"]).sum().tolist() == approx(model.rates(rule))


def test_rates_per_wife_are_higher_at_young_ages_but_reproduction_is_not():
    per_wife = StoppingModel(per="wife")
    sterile_at_16 = 0.766251 - 0.0625805 * 16 + 0.00132921 * 16**2
    in_first_year = (1 - sterile_at_16) * (1 - np.exp(-0.384 * 0.25))
    assert per_wife.rates()[0] == approx(in_first_year, rel=1e-5)
    assert StoppingModel().rates()[0] == approx(0.465 * in_first_year, rel=1e-5)
    assert per_wife.gross_reproduction() == approx(0.488 * StoppingModel().tmfr())


def test_net_reproduction_counts_the_girls_who_die():
    hazards = np.zeros(110)
    hazards[3] = np.log(2)
    model = StoppingModel(conception_rate=50, marriage=WED_AT_20, sterile={}, share_boys=0.5)
    rule = StoppingRule(max_children=4)
    assert model.gross_reproduction(rule) == approx(2)
    assert model.net_reproduction(rule, LifeTable.from_hazards(hazards)) == approx(1)


def test_a_projection_worked_on_paper():
    at_30 = np.eye(110)[30]
    base = BasePopulation(males=100 * at_30, females=100 * at_30, wives=80 * at_30)
    projection = Projection(base, lambda _: (DEATHLESS, DEATHLESS), 2000, 1, 0.1, "own")
    model = StoppingModel(marriage=WED_AT_20)
    wives = projection.wives(model).loc[2001]
    assert wives[wives > 0].to_dict() == approx({20: 8, 31: 80})
    rate = model.single_year_rates().set_index("age")["rate"][30]
    first = projection.run(model).iloc[0]
    assert first["gmfr"] == approx(1000 * rate)
    assert first["cbr"] == approx(1000 * 80 * rate / (200 + 40 * rate))


def test_a_marriage_survives_only_if_both_do_and_he_is_five_years_older():
    male, female = (LifeTable.from_hazards(np.eye(110)[age]) for age in (35, 30))
    at_30 = np.eye(110)[30]
    projection = Projection(BasePopulation(at_30, at_30, at_30), lambda _: (male, female), years=1)
    each = np.exp(-1) / ((1 + np.exp(-1)) / 2)
    brides = 0.055 * 0.0005
    assert projection.wives(StoppingModel()).loc[1982, 31] == approx(each**2 + brides)


def test_with_no_wives_left_the_marital_rate_is_undefined():
    last = Projection(years=30, new_wives=0).run(StoppingModel()).iloc[-1]
    assert last["cbr"] == 0
    assert np.isnan(last["gmfr"])


def test_the_stand_in_population_has_the_printed_totals():
    base = india_1981()
    assert base.males.sum() + base.females.sum() == approx(685.185e6)
    assert base.wives[15:45].sum() == approx(115.776e6)


def test_son_preference_raises_fertility_at_each_wanted_size():
    tmfr = compare_rules().set_index("rule")["tmfr"]
    assert tmfr["1"] < tmfr["4"] < tmfr["5"]
    assert tmfr["3"] < tmfr["8"] < tmfr["9"] < tmfr["control"]


def test_life_expectancy_follows_lines_or_steps():
    e0 = {1950: (40, 44), 1960: (50, 54)}
    for steps, year, expected in ((False, 1955, 49), (True, 1959, 44), (False, 1900, 44)):
        assert model_mortality(e0, steps=steps)(year)[1].life_expectancy == approx(expected)


def test_every_birth_rate_reproduces_with_the_uns_age_structure(outside_data, tmp_path):
    persons = pd.read_csv(outside_data / "wpp2019_selected_population.csv")
    persons = persons.query("country == 'India' and year == 1980")
    table = persons.pivot(index="age", columns="sex", values="pop_thousands")
    table *= 685.185e6 / table.sum().sum()
    unions = pd.read_csv(outside_data / "un_women_in_union_by_age.csv")
    wives = unions.query("country == 'India' and year == 1981 and age < 45").set_index("age")
    table["wives"] = wives["women_in_union"] * 115.776e6 / wives["women_in_union"].sum()
    table.to_csv(tmp_path / "india.csv")

    rows = list(birth_rates(Projection(read_base_population(tmp_path / "india.csv"))))
    outside = [row.figure for row in rows if abs(row.obtained - row.published) > row.tolerance]
    assert len(rows) == 208 + 10 + 1
    assert outside == ["rule 1 cbr 1996, own population"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"conception_rate": float("nan")}, "conception rate"),
        ({"rest_period": 0.5}, "rest period"),
        ({"marriage": AgeSchedule((15, 20, 25), (0.6, 0.9))}, r"add up to 1\.5"),
        ({"marriage": AgeSchedule((50, 55), (1.0,))}, "nobody marries before 45"),
        ({"sterile": {30: 12}}, "sterile at age 30"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        StoppingModel(**options)
