"""Large simulated cohorts against the companion models, where their assumptions coincide.

A mean may be four standard errors out, and a distribution may fail a chi-square test at the same
level. Chance alone exceeds either about once in 16,000 comparisons.
"""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from famsim_abm import Scenario
from famsim_abm.analytic.formation import FormationModel, Lognormal, all_wed_at
from famsim_abm.analytic.nuclear import NuclearModel, YearlyInputs
from famsim_abm.analytic.stopping import PAPER_RULES, StoppingRule, family_sizes
from famsim_abm.compiled import simulate
from famsim_abm.core.codes import MaritalStatus, Origin, Sex
from famsim_abm.measures.yearly import event_counts
from famsim_abm.population.founding import founding_couples
from famsim_abm.rates.schedule import AgeSchedule

STANDARD_ERRORS = 4
LEVEL = 2 * stats.norm.sf(STANDARD_ERRORS)

BOYS = 0.512
HAZARD = 0.01
WEDDINGS = Lognormal(1.31, 0.598)  # rural Kerala, in Pathak and Ladusingh
MARITAL_RATES = AgeSchedule(  # Pakistan in 1975, from age 15
    tuple(range(15, 51, 5)), (0.264, 0.355, 0.362, 0.286, 0.221, 0.104, 0.009)
)


@pytest.fixture(scope="module")
def plan_for(tmp_path_factory):
    """Plans in which only one sex, if any, dies before 60, and nobody remarries or rests."""
    folder = tmp_path_factory.mktemp("life_tables")

    def plan(couples, years, mortal=None, rates=MARITAL_RATES, **settings):
        early = [-np.expm1(-HAZARD) if sex is mortal else 0 for sex in Sex]
        lines = [f"{age},{early[0]},{early[1]},0.5,0.5" for age in range(60)]
        lines += [f"{age},0.2,0.2,0.5,0.5" for age in range(60, 100)]
        table = folder / f"{mortal}.csv"
        table.write_text(
            "\n".join(["age,qx_male,qx_female,ax_male,ax_female", *lines, "100,1,1,2,2"])
        )
        groups = zip(rates.bounds, rates.bounds[1:], rates.values, strict=False)
        period = {
            "years": years,
            "mortality": {"table": str(table)},
            "marriage": {"ever_married": 0, "age_gap": 0, "widower_factor": 0, "widow_factor": 0},
            "fertility": {
                "table": {f"{start}-{stop - 1}": rate for start, stop, rate in groups},
                "per": "wife",
                "rest_years": 0,
                "boys_per_100_girls": 100 * BOYS / (1 - BOYS),
            },
            "orphans": {"max_age": 0},
        }
        start = {"couples": couples, "husband_age": 15, "wife_age": 15}
        scenario = Scenario.from_dict({"start": start, "period": [period]})
        return scenario.with_settings(settings).plan

    return plan


def fits(values, shares):
    """The p-value of whole numbers against their expected shares. Rare numbers are pooled."""
    size = max(len(shares), values.max() + 1)
    observed = np.bincount(values, minlength=size)
    expected = len(values) * np.pad(np.asarray(shares), (0, size - len(shares)))
    possible = expected > 1e-9
    if observed[~possible].any():
        return 0.0
    cells = np.where(expected >= 10, np.arange(size), expected.argmax())
    observed, expected = np.bincount(cells, observed), np.bincount(cells, expected)
    used = expected > 0
    statistic = ((observed[used] - expected[used]) ** 2 / expected[used]).sum()
    return stats.chi2.sf(statistic, max(used.sum() - 1, 1))


def errors_out(values, mean):
    return (values.mean() - mean) / stats.sem(values)


def first_wives(population):
    rows = population.rows
    return rows[(rows["sex"] == Sex.FEMALE) & (rows["generation"] == 1)]


# Das. His time is continuous, so what coincides is the rule's effect on a given run of births.

YEARS, YEARLY_CHANCE = 25, 0.24
UNSTOPPED = stats.binom.pmf(np.arange(YEARS + 1), YEARS, YEARLY_CHANCE)


def wives_who_stop(plan_for, rule, couples=10_000, **settings):
    stopping = {"sons": rule.sons, "daughters": rule.daughters}
    if rule.max_children is not None:
        stopping["max_children"] = rule.max_children
    rates = AgeSchedule((15, 50), (YEARLY_CHANCE,))
    plan = plan_for(couples, YEARS, rates=rates, stopping=stopping, **settings)
    wives = first_wives(simulate(plan).population)
    assert len(wives) == couples
    return wives


def sex_ratio_errors_out(wives):
    births, sons = int(wives["children_ever_born"].sum()), int(wives["sons_ever_born"].sum())
    return (sons - BOYS * births) / np.sqrt(births * BOYS * (1 - BOYS))


@pytest.mark.parametrize("rule", PAPER_RULES.values(), ids=str)
def test_family_sizes_are_das_s_and_the_sex_ratio_is_unmoved(plan_for, rule):
    wives = wives_who_stop(plan_for, rule)
    shares = family_sizes(rule, BOYS, UNSTOPPED)["share"]
    assert fits(wives["children_ever_born"], shares) > LEVEL
    assert abs(sex_ratio_errors_out(wives)) < STANDARD_ERRORS


def test_waiting_for_two_daughters_is_told_from_waiting_for_two_sons(plan_for):
    wives = wives_who_stop(plan_for, StoppingRule(daughters=2), couples=50_000)
    shares = family_sizes(StoppingRule(sons=2), BOYS, UNSTOPPED)["share"]
    assert fits(wives["children_ever_born"], shares) < LEVEL


def test_a_moved_sex_ratio_is_noticed(plan_for):
    wives = wives_who_stop(plan_for, StoppingRule(sons=2), **{"fertility.boys_per_100_girls": 115})
    assert sex_ratio_errors_out(wives) > STANDARD_ERRORS


# A cohort of newborn boys, each standing for the girl of his age whom he may marry. She does not
# die. His death ends her childbearing, as disruption or her own death does in the other models.

BOYS_BORN, AGE_AT_END = 100_000, 50


@pytest.fixture(scope="module")
def cohort(plan_for):
    lognormal = {"u": WEDDINGS.u, "sigma": WEDDINGS.sigma}
    settings = {"marriage.lognormal": lognormal, "marriage.ever_married": None}
    plan = plan_for(1, AGE_AT_END, mortal=Sex.MALE, **settings)
    couples = founding_couples(BOYS_BORN, plan.first_year, husband_age=0, wife_age=0)
    boys = couples.select(couples.rows["sex"] == Sex.MALE)
    boys.rows["marital_status"] = MaritalStatus.NEVER_MARRIED
    boys.rows[["spouse", "marriages", "age_at_first_marriage"]] = (0, 0, -1)
    wives = first_wives(simulate(replace(plan, start=boys)).population)
    assert (wives["origin"] == Origin.BRIDE).all()
    return wives


def births_to_all(wives):
    return np.pad(wives["children_ever_born"], (0, BOYS_BORN - len(wives)))


def six_states(hazard=HAZARD):
    """Ages are those of 1 January, so a year spans two exact ages. A bride waits for the next."""
    ages = np.arange(10, AGE_AT_END)
    wed_a_year_ago = (WEDDINGS(ages + 1) - WEDDINGS(ages - 1)) / 2
    wives = wed_a_year_ago * np.exp(-HAZARD * ages)
    rates = MARITAL_RATES.by_single_year()
    inputs = YearlyInputs(
        marriage=wives / (1 - wives.cumsum() + wives),
        birth=(rates[ages] + rates[ages + 1]) / 2,
        disruption=np.full(len(ages), -np.expm1(-hazard)),
        sterility=np.zeros(len(ages)),
    )
    return NuclearModel(inputs, share_boys=BOYS)


def parities_of_all(model):
    return model.states().query("age == @AGE_AT_END").groupby("children")["share"].sum()


def test_parities_are_those_of_the_six_state_projection(cohort):
    assert fits(births_to_all(cohort), parities_of_all(six_states())) > LEVEL


def test_so_are_the_children_sons_and_daughters_of_intact_couples(cohort):
    wives = cohort[cohort["marital_status"] == MaritalStatus.MARRIED]
    children, sons = wives["children_ever_born"], wives["sons_ever_born"]
    table = six_states().distributions(single_years=True)
    table = table.query("age == @AGE_AT_END and family_type == 'husband-wife'")
    for who, numbers in (("children", children), ("sons", sons), ("daughters", children - sons)):
        assert fits(numbers, table[table["measure"] == f"{who}_born"]["share"]) > LEVEL, who


def test_a_fifth_more_disruption_is_noticed(cohort):
    assert fits(births_to_all(cohort), parities_of_all(six_states(1.2 * HAZARD))) < LEVEL


def formation(marriage, mortal_from):
    survivors = np.exp(-HAZARD * np.maximum(np.arange(61) - mortal_from, 0))
    return FormationModel(MARITAL_RATES, survivors, marriage).summary().iloc[0]


# The formation model's time is continuous. In the simulation weddings and deaths take effect on
# the next 1 January, half a year later on average, and someone aged 0 then is half a year old.


def test_net_fertility_is_the_formation_model_s(cohort):
    expected = formation(lambda ages: WEDDINGS(ages - 0.5), mortal_from=1)["net_fertility"]
    assert abs(errors_out(births_to_all(cohort), expected)) < STANDARD_ERRORS


def test_leaving_out_a_bride_s_half_year_of_waiting_is_noticed(cohort):
    expected = formation(WEDDINGS, mortal_from=1)["net_fertility"]
    assert errors_out(births_to_all(cohort), expected) < -STANDARD_ERRORS


@pytest.mark.parametrize(("mortal", "agrees"), [(Sex.FEMALE, True), (None, False)])
def test_net_fertility_agrees_only_if_the_wives_die_as_in_the_model(plan_for, mortal, agrees):
    couples = 50_000
    tallies = simulate(plan_for(couples, 35, mortal), keep_population=False).tallies
    simulated = event_counts(tallies)["births"].sum() / couples
    model = formation(all_wed_at(15.5), mortal_from=16)
    # The dead leave no row, so the spread is the model's, whose Poisson births vary a little more.
    error = model["net_fertility_sd"] / np.sqrt(couples)
    assert (abs(simulated - model["net_fertility"]) < STANDARD_ERRORS * error) == agrees
