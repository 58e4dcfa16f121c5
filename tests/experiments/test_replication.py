import numpy as np
import pandas as pd
import pytest

from famsim_abm import InputError, run, write_population
from famsim_abm.experiments import compare, replicate
from tests.experiments.small import GROUPS, row_of, village


@pytest.fixture(scope="module")
def grouped():
    result = replicate(village(GROUPS), 2)
    singles = [run(village(GROUPS), seed=int(seed)) for seed in result.runs["seed"].unique()]
    return result, singles


def test_every_yearly_mean_is_that_of_single_runs_on_the_listed_seeds(grouped):
    result, singles = grouped
    tables = [one.yearly.assign(group="all") for one in singles]
    tables += [one.tables["yearly_by_group"] for one in singles]
    long = pd.concat(tables).query("burn_in == 0").drop(columns="burn_in")
    long = long.melt(["group", "year"], var_name="measure").astype({"value": float})
    expected = long.groupby(["group", "year", "measure"])["value"].mean().dropna()
    got = result.summary.set_index(["group", "year", "measure"])["mean"].dropna().sort_index()
    assert list(got.index) == list(expected.index)
    assert list(got) == pytest.approx(list(expected))


def test_the_final_state_is_that_of_single_runs(grouped):
    result, singles = grouped
    final = result.final.set_index(["group", "table", "category", "measure"])["mean"].sort_index()
    joint = [
        one.tables["structure"].query("group == 'rich' and measure == 'pct_joint'")["value"].item()
        for one in singles
    ]
    assert final["rich", "structure", "pct_joint", "value"] == pytest.approx(np.mean(joint))
    fours = [100 * np.mean(one.population.household_sizes == 4) for one in singles]
    assert final["all", "sizes", "4", "pct"] == pytest.approx(np.mean(fours))
    rows = [one.population.rows for one in singles]
    girls = [100 * np.mean((r["sex"] == 1) & (r["age"] >= 5) & (r["age"] <= 9)) for r in rows]
    assert final["all", "ages", "female: 5 to 9", "pct"] == pytest.approx(np.mean(girls))


def test_a_shared_burn_in_is_the_scenarios_own_and_says_so(grouped):
    shared = replicate(village(), 3, burn_in="shared", composition=False)
    first = row_of(shared.summary, "mean_size", 1940)
    own = run(village()).yearly.set_index("year")["mean_size"][1940]
    assert (first["mean"], first["std_error"]) == (own, 0)
    assert row_of(shared.summary, "mean_size")["std_error"] > 0
    assert "shared" in shared.notes[0]
    assert "conditional" in shared.notes[0]

    redrawn, _ = grouped
    assert row_of(redrawn.summary, "mean_size", 1940)["std_error"] > 0
    assert "redrawn" in redrawn.notes[0]


@pytest.mark.parametrize("burn_in", ["shared", "redrawn"])
def test_engines_and_workers_agree_on_a_scaled_run(burn_in):
    scenario = village({"start.couples": 20, "start.scale_to": 500})
    agents = replicate(scenario, 2, burn_in=burn_in, composition=False, engine="agents")
    compiled = replicate(scenario, 2, burn_in=burn_in, composition=False, workers=2)
    pd.testing.assert_frame_equal(agents.summary, compiled.summary, check_exact=True)
    assert 480 <= row_of(compiled.summary, "persons", 1940)["mean"] <= 500


def test_one_replicate_has_no_interval():
    result = replicate(village(), 1)
    assert result.summary[["std_error", "lower", "upper"]].isna().all(axis=None)
    assert "no errors or intervals" in result.notes[0]


def test_runs_that_die_out_count_as_nobody_and_have_no_mean_size():
    result = replicate(
        village({"start.couples": 1, "burn_in.fertility.tmfr": 0}), 8, composition=False
    )
    persons = result.runs.query("year == 1955")["persons"]
    assert 0 < (alive := (persons > 0).sum()) < 8
    assert row_of(result.summary, "persons")["mean"] == pytest.approx(persons.sum() / 8)
    assert row_of(result.summary, "mean_size")["replicates"] == alive
    assert f"died out in {8 - alive} of 8 runs" in " ".join(result.notes)


def test_a_given_population_makes_the_intervals_conditional(tmp_path):
    write_population(run(village({"until": 1940})).population, tmp_path / "people.csv")
    result = replicate(
        village({"start.resume": tmp_path / "people.csv"}), 2, burn_in="shared", composition=False
    )
    assert "no burn-in" in result.notes[0]
    assert "conditional on the starting population" in result.notes[0]


@pytest.mark.parametrize(
    ("changes", "arguments", "cause"),
    [
        ({}, {"replicates": 0}, "whole number from 1"),
        ({}, {"replicates": 2.5}, "whole number from 1"),
        ({}, {"replicates": 99_000}, "yearly figures"),
        ({}, {"burn_in": "shard"}, "Did you mean 'shared'"),
        ({"start.couples": 10**9}, {}, "over the limit"),
        (
            {"start.couples": 1, "burn_in.fertility.tmfr": 0, "burn_in.years": 120},
            {"burn_in": "shared"},
            "died out in the burn-in",
        ),
    ],
)
def test_refusals(changes, arguments, cause):
    with pytest.raises(InputError, match=cause):
        replicate(village(changes), **arguments)


@pytest.mark.parametrize("burn_in", ["shared", "redrawn"])
def test_a_scenario_compared_with_itself_gives_exactly_zero(burn_in):
    result = compare(village(GROUPS), village(GROUPS | {"seed": 99}), 2, burn_in=burn_in)
    for table in (result.differences, result.final):
        known = table[table["replicates"] == 2]
        assert len(known) > 500
        assert (known[["difference", "std_error", "lower", "upper"]] == 0).all(axis=None)


def test_pairing_narrows_by_what_unrelated_seeds_show():
    a, b = village(), village({"fertility.tmfr": 6.5})
    paired = row_of(compare(a, b, 60, composition=False).differences, "mean_size")
    ends = [
        replicate(s, 60, seed=n, composition=False).runs.query("year == 1955")
        for n, s in enumerate((a, b))
    ]
    unrelated = ends[1]["mean_size"].to_numpy() - ends[0]["mean_size"].to_numpy()

    assert paired["upper"] < 0
    assert paired["narrowing"] > 2
    assert paired["unpaired_std_error"] == pytest.approx(unrelated.std(ddof=1) / 60**0.5, rel=0.3)


def test_only_what_both_scenarios_have_is_compared():
    result = compare(village(GROUPS), village({"period.2.years": 10, "tails.large": 10}), 2)
    assert set(result.differences["group"]) == set(result.final["group"]) == {"all"}
    assert result.differences["year"].max() == 1950
    assert "pct_size_ge10" not in set(result.differences["measure"])
    assert "1940 to 1950" in result.notes[1]
    assert "poor, rich" in result.notes[2]


def test_comparisons_that_cannot_be_made():
    with pytest.raises(InputError, match="no year in common"):
        compare(village(), village({"start.year": 2000}))
    with pytest.raises(InputError, match="cannot share one"):
        compare(village(), village({"burn_in.partition.cpt": 0}), burn_in="shared")
