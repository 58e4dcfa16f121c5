from dataclasses import replace

import pandas as pd
import pytest

from famsim_abm import InputError, run
from famsim_abm.experiments import design_runs, sweep
from famsim_abm.experiments.batch import digest
from famsim_abm.experiments.design import Design
from tests.experiments.small import GROUPS, design, row_of, village

CPT = {"name": "partition", "setting": "partition.cpt", "levels": {"high": -0.03, "low": 0.02}}
TMFR = {"setting": "fertility.tmfr", "levels": [4, 8]}


def test_cells_cross_the_levels_and_start_from_the_scenarios_own_burn_in():
    result = sweep(design(CPT, TMFR, set=GROUPS, measures=["mean_size", "rich:cbr@1950-54"]))
    assert result.burn_in == "shared"
    cells = result.cells.query("group == 'all'").set_index(["partition", "fertility.tmfr"])["mean"]
    assert list(cells.index) == [("high", 4), ("high", 8), ("low", 4), ("low", 8)]
    assert cells["high", 4] < min(cells["high", 8], cells["low", 4])
    assert list(zip(result.fit["group"], result.fit["measure"], strict=True)) == [
        *((group, "mean_size@1955") for group in ("all", "poor", "rich")),
        ("rich", "cbr@1950-1954"),
    ]
    start = result.runs.query("year == 1940 and group == 'all'")
    assert set(start["persons"]) == {len(run(village(GROUPS | {"until": 1940})).population)}
    assert start["seed"].nunique() == len(start) == 8


def test_a_factor_that_changes_the_burn_in_gives_every_run_its_own():
    couples = {"name": "couples", "setting": "start.couples", "levels": [100, 400]}
    result = sweep(design(couples, replicates=6, measures=["persons"]))
    assert result.burn_in == "redrawn"
    assert "cannot share" in result.notes[0]
    # Households never meet, so the population is proportional to its founders.
    elasticity = result.elasticities.iloc[0]
    assert abs(elasticity["coefficient"] - 1) < 4 * elasticity["std_error"] < 0.15

    last = result.runs.iloc[-1]
    alone = run(village({"start.couples": 400}), seed=int(last["seed"]), engine="compiled")
    assert last["persons"] == len(alone.population)


def test_more_replicates_keep_the_earlier_ones():
    few, more = sweep(design(), 1), sweep(design(), 2)
    assert few.runs.equals(more.runs.query("replicate == 1").reset_index(drop=True))
    assert few.elasticities["t"].isna().all()
    assert few.cells["lower"].isna().all()


def test_what_cannot_be_regressed_is_said():
    levels = {"same": {}, "again": {"fertility.tmfr": 7}, "none": {"fertility.tmfr": 0}}
    result = sweep(design({"name": "f", "levels": levels}, measures=["births", "persons@1940"]))
    notes = " ".join(result.notes)
    assert result.elasticities.empty
    assert "births@1954: it is 0 or missing in 2 of 6 runs" in notes
    assert "persons@1940, since nothing varies" in notes
    assert "1 of the 3 cells are the same scenario" in notes


def test_cells_may_end_in_different_years():
    result = sweep(design({"name": "years", "setting": "period.2.years", "levels": [5, 20]}))
    assert set(result.cells["measure"]) == {"mean_size at the end"}
    long = result.summary.query("years == 20")
    assert result.cells["mean"][1] == row_of(long, "mean_size", 1960)["mean"]


def interrupt(stated, checkpoint):
    def stop_half_way(done):
        if done > 0.5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        sweep(stated, checkpoint=checkpoint, progress=stop_half_way, workers=1)


def test_an_interrupted_sweep_makes_only_the_missing_runs(tmp_path):
    stated, file = design(CPT, TMFR), tmp_path / "progress"
    interrupt(stated, file)
    file.write_bytes(file.read_bytes()[:-100])  # as a power cut would leave it
    steps = []
    resumed, unbroken = sweep(stated, checkpoint=file, progress=steps.append), sweep(stated)
    assert (resumed.resumed, unbroken.resumed) == (3, 0)
    assert len(steps) == 1 + 5  # the burn-in, and the runs that were missing
    for name, table in unbroken.tables.items():
        pd.testing.assert_frame_equal(resumed.tables[name], table, check_exact=True)
    assert sweep(stated, checkpoint=file).resumed == 8


@pytest.mark.parametrize("changed", ["seed", "level", "file"])
def test_a_changed_design_starts_afresh(tmp_path, changed):
    rates = tmp_path / "rates.csv"
    rates.write_text("age,rate\n15-29,0.3\n30-44,0.2\n")
    stated = design(CPT, set={"fertility.table": str(rates), "fertility.per": "wife"})
    interrupt(stated, tmp_path / "progress")
    if changed == "seed":
        stated["seed"] = 6
    elif changed == "level":
        stated["factor"] = [CPT | {"levels": {"high": -0.02, "low": 0.02}}]
    else:
        rates.write_text("age,rate\n15-29,0.3\n30-44,0.1\n")
    assert sweep(stated, checkpoint=tmp_path / "progress").resumed == 0


def test_an_open_plan_is_digested_as_before_the_closed_model():
    """Else the sweeps that an earlier famsim left unfinished would start afresh."""
    partition = village().plan.periods[0].regimes[0].partition
    assert digest(partition) == digest(["shah", "youngest", False, -0.015, 0.01, 4, 20])
    assert digest(replace(partition, junior_leaves=0.1)) != digest(partition)
    plan = replace(village().plan, periods=(), label=None, notes=())
    assert digest(plan) == digest([5, [100, 20, 15], [], [], [], None, 3, 8, None, [], []])


def test_a_checkpoint_is_taken_over_only_while_its_measures_keep_their_places(monkeypatch):
    tails = village().with_settings({"tails.small": 2}).plan
    plans = [village().plan, tails, replace(tails, own_rules=("person_class=Own",))]
    assert design_runs._version_of(plans) == "0.1.0"  # as in the sweeps of earlier releases
    names, versions = design_runs.measure_names(tails), set()
    for changed in (names, (*names, "added"), names[:-1], names[::-1]):
        monkeypatch.setattr(design_runs, "measure_names", lambda _, changed=changed: changed)
        versions.add(digest(design_runs._version_of(plans)))
    assert len(versions) == 4


def test_another_file_is_never_taken_for_a_checkpoint(tmp_path):
    (tmp_path / "thesis.txt").write_text("Chapter 1")
    with pytest.raises(InputError, match="not a sweep's progress"):
        sweep(design(), checkpoint=tmp_path / "thesis.txt")
    assert (tmp_path / "thesis.txt").read_text() == "Chapter 1"


@pytest.mark.parametrize(
    ("stated", "cause"),
    [
        (design(format=2), "designs of format 1, not 2"),
        (design(replicate=3), "Did you mean 'replicates'"),
        (design(replicates=True), "whole number"),
        (design(factor=[]), "at least one"),
        (design(scenario="rural-indai"), "Did you mean 'rural-india'"),
        (design(measures=["mean_sise"]), "measures.*Did you mean 'mean_size'"),
        (design(measures=["cbr@1955"]), "1940 to 1954"),
        (design(measures=["rich:cbr"]), "has no groups"),
        (design(set={"fertility": {"tmfr": 5}}), "every level of tmfr replaces it"),
        (design({"setting": "fertility.tmfr", "level": [1]}), "factor 1.*Did you mean 'levels'"),
        (design(TMFR | {"setting": "fertility.tmrf"}), "Did you mean 'tmfr'"),
        (design(TMFR | {"levels": [4, 40]}), "design: fertility.tmfr 40.*out of reach"),
        (design(TMFR | {"levels": [4, 4.0]}), "given twice"),
        (design(TMFR | {"name": "year"}), "already has a column"),
        (design(TMFR | {"regress_on": [1, -1]}), "above 0"),
        (design(CPT | {"regress_on": {"high": 1, "lo": 2}}), "Did you mean 'low'"),
        (design({"name": "x", "levels": [1, 2]}), "what the levels are values of"),
        (design({"name": "x", "setting": "seed", "levels": [1, 2]}), "seed cannot be a factor"),
        (design(TMFR, TMFR | {"setting": "period.2.fertility.tmfr"}), "both change"),
        (design(TMFR | {"levels": list(range(1001))}), "limits are 1,000 cells"),
        (design(TMFR | {"setting": "burn_in.fertility.tmfr"}, burn_in="shared"), "cannot share"),
        (design({"setting": "start.couples", "levels": [10, 10**9]}), "over the limit"),
        (village().to_dict(), "this is a scenario"),
    ],
)
def test_a_bad_design_is_refused_before_any_run(stated, cause):
    with pytest.raises(InputError, match=cause):
        sweep(stated, progress=pytest.fail)


def test_a_saved_design_has_the_same_cells(tmp_path):
    rules = {"name": "rule", "setting": "stopping", "levels": [{"sons": 2}, {}]}
    rich = {"groups": {"rich": {"marriage": {"mean_age": 26}}}}
    late = {"name": "late", "levels": {"no": {}, "yes": rich}, "regress_on": [22, 26]}
    stated = Design.load(design(rules, late, TMFR, set=GROUPS | {"stopping.daughters": 1}))
    saved = Design.load(tmp_path / stated.write_into(tmp_path))
    assert saved.factors == stated.factors
    periods = [[digest(cell.plan.periods) for cell in one.cells] for one in (stated, saved)]
    assert periods[0] == periods[1]
    assert len(set(periods[0])) == 8
