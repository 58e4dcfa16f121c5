import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from famsim_abm import Scenario, run
from famsim_abm.core.codes import AGES, Sex
from famsim_abm.core.errors import InputError
from famsim_abm.measures import genealogy_rates, recovered_rates
from famsim_abm.rates.mortality import FAMILIES, model_life_table


@pytest.mark.parametrize(("lowest", "highest", "tolerance"), [(25, 65, 0.0025), (75, 75, 0.017)])
@pytest.mark.parametrize("family", FAMILIES)
def test_survivors_agree_with_the_un(outside_data, family, lowest, highest, tolerance):
    un = pd.read_csv(outside_data / "model_life_tables.csv")
    un = un[(un.family == f"CD_{family.title()}") & un.e0.between(lowest, highest) & (un.age <= 80)]
    gaps = [
        np.abs(model_life_table(family, Sex[sex.upper()], e0).survivors[rows.age] - rows.lx / 1e5)
        for (sex, e0), rows in un.groupby(["sex", "e0"])
    ]
    assert np.max(gaps) < tolerance


@given(st.sampled_from(FAMILIES), st.sampled_from(Sex), st.floats(10, 100))
def test_a_cohort_that_lives_by_the_probabilities_has_the_e0_asked_for(family, sex, e0):
    table = model_life_table(family, sex, e0)
    assert table.death_by_age.shape == (AGES,)
    assert ((table.death_by_age > 0) & (table.death_by_age <= 1)).all()
    counted_each_january = np.cumprod(1 - np.append(table.newborn_death, table.death_by_age))
    assert counted_each_january[-1] == 0
    assert counted_each_january.sum() == pytest.approx(e0, abs=1e-6)


@pytest.mark.parametrize("e0", [9.9, 100.1, float("nan")])
def test_an_e0_out_of_reach_is_refused(e0):
    with pytest.raises(InputError, match="from 10 to 100"):
        model_life_table("west", Sex.MALE, e0)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("sex", Sex)
def test_risks_fall_at_every_age_as_e0_rises_and_do_not_jump(family, sex):
    levels = [10, 15, 19.999, 20, 20.001, 40, 60, 80, 89.999, 90, 90.001, 95, 100]
    risks = {e0: model_life_table(family, sex, e0).death_by_age[:-1] for e0 in levels}
    assert (np.diff(list(risks.values()), axis=0) < 0).all()
    for join in (20, 90):
        assert risks[join - 0.001] == pytest.approx(risks[join + 0.001], rel=0.01)
    # In real populations the risk of death rises by 8 to 15% with each year of old age.
    assert 0.08 < np.log(risks[100][95] / risks[100][75]) / 20 < 0.16


def with_mortality(model, mortality):
    start = {"year": 2080, "couples": 10}
    period = {"years": 2, "mortality": mortality, "fertility": {"tfr": 1.7}}
    return Scenario.from_dict({"model": model, "start": start, "period": [period]})


@pytest.mark.parametrize("model", ["open", "closed"])
def test_a_file_may_take_e0_past_90_but_not_past_100(tmp_path, model):
    path = tmp_path / "e0.csv"
    path.write_text("year,e0_male,e0_female\n2080,86.0,89.5\n2081,86.8,90.6\n")
    plan = with_mortality(model, {"table": str(path)}).plan
    tables = plan.periods[-1].regimes[0].mortality.life_tables
    assert [table.life_expectancy for table in tables] == pytest.approx([86.8, 90.6])
    notes = " ".join(plan.notes)
    assert "the model table for 90 is scaled" in notes and "heap" not in notes
    path.write_text("year,e0_male,e0_female\n2080,86.0,89.5\n2081,86.8,100.6\n")
    with pytest.raises(InputError, match="10 to 100") as refusal:
        with_mortality(model, {"table": str(path)}).plan  # noqa: B018
    assert "state e0_male" not in str(refusal.value)


def test_a_run_gives_back_an_e0_of_100_and_says_that_deaths_heap_at_the_age_limit():
    period = {"years": 10, "mortality": {"e0_male": 100, "e0_female": 100}, "fertility": {"tfr": 2}}
    start = {"year": 2000, "persons": 20_000}
    scenario = Scenario.from_dict({"model": "closed", "start": start, "period": [period]})
    results = run(scenario, engine="compiled", workers=1)
    assert any("heap" in note for note in results.notes)
    tallied = recovered_rates(results.tallies).set_index("measure")["value"]
    dated = genealogy_rates(results.population.genealogy, 2000, 2010)
    found = [tallied["e0_male"], tallied["e0_female"], dated.e0_male, dated.e0_female]
    assert found == pytest.approx([100] * 4, abs=0.6)


def test_a_misspelt_family_gets_a_suggestion():
    with pytest.raises(InputError, match="Did you mean 'west'"):
        model_life_table("wets", Sex.MALE, 40)
