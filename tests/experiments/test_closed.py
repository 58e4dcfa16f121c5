"""Experiments on the closed model."""

import re
from dataclasses import replace

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

from famsim_abm import InputError, Person, run
from famsim_abm.experiments import calibrate, compare, replicate, sweep
from famsim_abm.experiments.batch import Runner, continued, digest
from famsim_abm.experiments.design_runs import read_measures
from famsim_abm.report.experiments.pages import experiment_page
from tests.experiments.small import parish, row_of, village

LEAVING = {"name": "leaving", "setting": "residence.leave_home", "levels": [0.02, 0.2]}


class Faithful(Person):
    def divorce_probability(self):
        return 0.0


@pytest.fixture(scope="module")
def replicates():
    return replicate(parish(), 2)


def test_a_replicate_has_the_figures_of_a_single_run_on_its_seed(replicates):
    singles = [run(parish(), seed=int(s), engine="compiled") for s in replicates.runs.seed.unique()]
    names = ["marriages", "divorces", "immigrants", "emigrants", "mean_size"]
    own = singles[0].yearly.query("year >= 1915")[names].to_numpy(float, na_value=np.nan)
    np.testing.assert_array_equal(replicates.runs.query("replicate == 1")[names], own)
    assert np.nansum(own, axis=0)[:3].all()
    assert "brides_in" not in replicates.runs

    chosen = "year == 1925 and sex == 'female' and age >= 65 and arrangement == 'alone'"
    cells = [
        one.tables["living_arrangements"].query(f"{chosen} and persons > 0") for one in singles
    ]
    alone = [np.average(rows["pct"], weights=rows["persons"]) for rows in cells]
    final = replicates.final.set_index("category")["mean"]
    assert final["alone: female: 65 and over"] == pytest.approx(np.mean(alone))
    assert np.mean(alone) > 0


@pytest.mark.parametrize("changes", [{}, {"start.scale_to": 900}])
def test_both_engines_agree_after_a_shared_burn_in(changes):
    agents, compiled = (
        replicate(parish(changes), 2, burn_in="shared", engine=engine)
        for engine in ("agents", "compiled")
    )
    for name, table in agents.tables.items():
        assert_frame_equal(table, compiled.tables[name], check_exact=True)
    assert row_of(agents.summary, "persons", 1915)["std_dev"] == 0
    assert row_of(agents.summary, "mean_size", 1925)["std_dev"] > 0


@pytest.mark.parametrize("changes", [{}, {"start.scale_to": 900}])
def test_a_kept_burn_in_goes_on_as_the_unbroken_run_does(changes):
    plan, runner = parish(changes).plan, Runner()
    (pool,) = runner.burn_in(plan, [plan.seed])
    whole, rest = runner.all([plan, continued(plan, pool)], read_measures)
    np.testing.assert_array_equal(whole, rest)

    other = pool.genealogy.later_by(1)
    assert digest(replace(pool, genealogy=other)) != digest(pool) == digest(replace(pool))


def test_residence_changes_households_and_no_life():
    result = compare(parish(), parish({"residence.leave_home": 0.2}), 3)
    assert row_of(result.differences, "mean_size", 1925)["upper"] < 0
    of_lives = result.differences.query("measure in ('persons', 'marriages', 'divorces')")
    assert (of_lives[["difference", "std_error"]] == 0).all(axis=None)
    kin = result.final.query("table == 'kin_by_age' and replicates > 0")
    assert len(kin) > 20
    assert (kin["difference"] == 0).all()


def test_other_circles_cannot_share_a_burn_in():
    with pytest.raises(InputError, match="cannot share one"):
        compare(parish(), parish({"start.circle_size": 400}), 2, burn_in="shared")


def test_the_two_models_are_compared_in_what_both_count():
    result = compare(village({"period.1.years": 15}), parish(), 2)
    assert not {"marriages", "brides_in", "immigrants"} & set(result.differences["measure"])
    assert {"household_types", "sizes"} <= set(result.final["table"]) - {"kin", "kin_by_age"}
    assert any("A is of the open model and B of the closed" in note for note in result.notes)
    assert any("closed" in sentence for sentence in result.what_differs)


def test_own_rules_reach_every_run():
    plan = {"scenario": parish().to_dict(), "factor": [LEAVING], "replicates": 1}
    result = sweep(plan, person_class=Faithful, workers=1)
    assert result.runs["divorces"].sum() == 0 < result.runs["marriages"].sum()


def test_a_sweep_resumes_with_its_kin_and_types(tmp_path):
    measures = ["living.alone.15-29@1920", "hammel_laslett.solitary@1920", "size.1@1920"]
    town = parish({"start.persons": 4000})  # in the parish, noise can hide the effect
    plan = {"scenario": town.to_dict(), "factor": [LEAVING], "measures": measures}
    file = tmp_path / "progress"
    whole = sweep(plan, 2, checkpoint=file)
    file.write_bytes(b"".join(file.read_bytes().splitlines(keepends=True)[:6]))
    resumed = sweep(plan, 2, checkpoint=file)
    assert resumed.resumed == 5
    assert_frame_equal(whole.cells, resumed.cells, check_exact=True)
    assert (whole.elasticities["lower"] > 0).all()
    means = whole.cells.pivot_table("mean", "leaving", "measure")
    np.testing.assert_allclose(means[measures[1]], means[measures[2]], atol=2)  # but for lodgers


def test_a_divorce_rate_is_found_from_the_divorces_that_it_gave():
    larger = parish({"start.persons": 2000, "start.circle_size": 2000})
    truth = replicate(larger.with_settings({"divorce.rate": 0.04}), 8, seed=9, composition=False)
    target = truth.summary.query("measure == 'divorces'")["mean"].mean()
    fit = calibrate(larger, "divorce.rate", {"divorces@1915-1924": target}, 8)
    assert fit.settings["value"][0] == pytest.approx(0.04, rel=0.15)


def test_the_open_model_does_not_fit_the_closed_ones_settings():
    with pytest.raises(InputError, match="only in the closed model"):
        calibrate(village(), "residence.lodging", "mean_size=5")


def test_the_report_has_kin_and_no_word_of_the_open_model(replicates):
    page = experiment_page(replicates)
    assert "kin" in [picture.name for picture in page.pictures]
    tables = [b.frame for s in page.sections for b in s.blocks if hasattr(b, "frame")]
    words = " ".join(table.to_csv() for table in tables).lower()
    assert not re.search("brides? (in|out|from)|orphans out", words)
    assert "divorces" in words
