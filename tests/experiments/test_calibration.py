import re

import numpy as np
import pytest

from famsim_abm import InputError, run
from famsim_abm.experiments import calibrate
from famsim_abm.experiments.root_finding import RootFinder
from famsim_abm.experiments.varied_settings import VariedSetting
from tests.experiments.small import GROUPS, village


def observed(truth):
    """The yearly tables of a run so large that its noise does not count."""
    return run(village(truth | {"start.couples": 20_000}), seed=1234, keep_population=False).tables


def assert_recovered(result, truth, precision):
    for row, value, error in zip(result.settings.itertuples(), truth, precision, strict=True):
        assert abs(row.value - value) < 4 * row.std_error
        assert row.std_error < error


def test_two_known_settings_are_recovered():
    truth = {"partition.cpt": 0.005, "fertility.tmfr": 5.5}
    yearly = observed(truth)["yearly"].set_index("year")
    targets = {"mean_size@1955": yearly["mean_size"][1955]}
    targets["cbr@1945-54"] = yearly["cbr"].loc[1945:1954].mean()
    result = calibrate(village({"start.couples": 400}), list(truth), targets, 12)
    assert_recovered(result, truth.values(), [0.002, 0.1])

    fitted = result.scenario.plan.periods
    assert fitted[0].regimes[0].partition.cpt == -0.015
    assert fitted[1].regimes[0].partition.cpt == result.settings["value"][0]
    # The check is on other seeds, so it misses by more than the search did, but not by much.
    fit = result.fit
    assert (fit["mean"] != fit["fitted"]).all()
    assert (fit["gap"].abs() < 4 * fit["gap_std_error"]).all()


def test_a_setting_of_the_burn_in_is_recovered():
    yearly = observed({"burn_in.fertility.tmfr": 5})["yearly"].set_index("year")
    target = f"mean_size@1920={yearly['mean_size'][1920]}"
    assert_recovered(calibrate(village(), "burn_in.fertility.tmfr", target, 12), [5], [0.15])


def test_a_groups_setting_is_recovered_from_that_groups_measure():
    by_group = observed(GROUPS | {"period.2.groups.rich.fertility.tmfr": 4})["yearly_by_group"]
    cbr = by_group.query("group == 'rich' and year >= 1945")["cbr"].mean()
    result = calibrate(
        village(GROUPS), "groups.rich.fertility.tmfr", {"rich:cbr@1945-1954": cbr}, 12
    )
    assert_recovered(result, [4], [0.2])


def test_a_setting_is_recovered_from_a_household_type_and_from_a_size_distribution():
    large = village({"partition.cpt": 0.02, "start.couples": 4000})
    tables = run(large, seed=1234, engine="compiled").tables
    joint = tables["structure"].query("measure == 'pct_joint'")["value"].item()
    assert_recovered(calibrate(village(), "partition.cpt", {"pct_joint": joint}, 6), [0.02], [0.01])

    sizes = tables["sizes"].query("year == 1955")
    counts = sizes["households"].groupby(sizes["size"].clip(upper=10)).sum()
    result = calibrate(village(), "partition.cpt", {"size": list(100 * counts / counts.sum())}, 6)
    assert_recovered(result, [0.02], [0.01])
    assert list(result.fit["quantity"][-2:]) == ["size.9@1955", "size.10+@1955"]


@pytest.mark.parametrize(
    ("target", "cause"),
    [
        ("size=10,20,30", "add up to 60"),
        ("size=-10,110", "run from -10"),
        ("hammel_laslett=50,50", "each of solitary, no_family"),
        ("size=40,60", "2 settings cannot be determined from 1 target"),
        ("kolenda.joint=5", "comes one of"),
        ("un.one_person=5", "only the closed model"),
        ("pct_joint@1950-1955=20", "name one year"),
    ],
)
def test_a_bad_type_or_distribution_is_refused(target, cause):
    with pytest.raises(InputError, match=cause):
        calibrate(village(), ["partition.cpt", "fertility.tmfr"], target, progress=pytest.fail)


def test_a_target_out_of_reach_gives_a_range_that_can_be_reached():
    with pytest.raises(InputError, match="out of reach") as refusal:
        calibrate(village(), "partition.cpt", "mean_size=12", 4)
    assert "partition.cpt from -1 to 1" in str(refusal.value)
    low, high = map(float, re.search(r"can be (\S+) to (\S+);", str(refusal.value)).groups())
    for cpt, end in ((-1, low), (1, high)):
        large = run(village({"partition.cpt": cpt, "start.couples": 5000}), engine="compiled")
        assert end == pytest.approx(large.yearly["mean_size"].iloc[-1], abs=0.4)


@pytest.mark.parametrize(
    ("vary", "targets", "cause"),
    [
        (["partition.cpt", "fertility.tmfr"], ["mean_size=5"], "2 settings cannot be determined"),
        (["partition.cpt"], ["mean_size@1930=5"], "no effect"),
        (["partition.cpt", "period.2.partition.cpt"], ["cbr=4", "cdr=5"], "the same setting"),
        (["fertility.tmfr", "fertility.tfr"], ["cbr=4", "cdr=5"], "the same setting"),
        (["partition.cptt"], ["mean_size=5"], "Did you mean 'partition.cpt'"),
        (["start.partition.cpt"], ["mean_size=5"], "only rates"),
        (["cpt"], ["mean_size=5"], "Did you mean 'partition.cpt'"),
        (["start.couples"], ["persons=500"], "only rates that are continuous"),
        (["groups.rich.partition.cpt"], ["mean_size=5"], "no group 'rich'"),
        (["partition.cpt=1:0"], ["mean_size=5"], "KEY=LOW:HIGH"),
        (["partition.cpt"], ["mean_size@1955"], "MEASURE@YEAR=VALUE"),
        (["partition.cpt"], ["mean_size=nan"], "MEASURE@YEAR=VALUE"),
        (["partition.cpt"], ["mean_size@1981=5"], "1900 to 1955"),
        (["partition.cpt"], ["mean_size=5", "mean_size@1955=6"], "two targets"),
        (["partition.cpt"], ["mean_critical_size@1901=9"], "no value in 4 of 4 runs"),
    ],
)
def test_refusals(vary, targets, cause):
    with pytest.raises(InputError, match=cause):
        calibrate(village(), vary, targets, 4)


def test_a_knob_starts_from_what_the_periods_state():
    trend = village({"fertility.tmfr": 5} | GROUPS)
    assert VariedSetting.parse("burn_in.fertility.tmfr", trend).start == 7
    assert VariedSetting.parse("groups.poor.partition.cpt", trend).start == -0.015
    assert VariedSetting.parse("groups.rich.partition.cpt", trend).start == 0.02
    assert VariedSetting.parse("fertility.tmfr=6:8", trend).start == 6


def search(function, targets, varied=1, seed=0):
    """On a known function, with noise of which a part is shared between trials."""
    generator = np.random.default_rng(seed)
    shared = generator.normal(0, 0.1, (20, len(targets)))

    def simulate(settings):
        return np.array(function(*settings)) + shared + generator.normal(0, 0.01, shared.shape)

    names = [f"y{number}" for number in range(len(targets))]
    dials = [VariedSetting(f"x{number}", 0.0, 0.5, -50, 50, False) for number in range(varied)]
    return RootFinder(dials, names, np.array(targets, float), simulate).solve()


def test_the_standard_errors_of_fitted_settings_are_their_real_scatter():
    fits = [search(lambda a, b: [2 * a + b, b], [8, 2], 2, seed) for seed in range(60)]
    misses = np.array([(best.settings - [3, 2]) / errors for best, errors in fits])
    assert misses.std(axis=0) == pytest.approx([1, 1], abs=0.25)
    assert misses.mean(axis=0) == pytest.approx([0, 0], abs=0.4)


def test_the_search_gets_past_a_dip_that_slopes_the_wrong_way():
    best, _ = search(lambda x: [np.tanh(x) + 9 * max(-x - 10, 0) / 10], [8])
    assert best.settings == pytest.approx([-20], abs=0.1)


def test_the_range_ends_where_the_scenario_gives_out():
    def limited(x):
        if x > 7:
            raise InputError("too high")
        return [x]

    with pytest.raises(InputError, match=r"y0 can be -(50|49.9)\S* to (6\.[89]|7)") as refusal:
        search(limited, [20])
    assert "could not be tried: too high" in str(refusal.value)


def test_targets_that_say_the_same_thing_are_refused():
    with pytest.raises(InputError, match="do not determine x0 and x1"):
        search(lambda a, b: [a + b, 2 * a + 2 * b], [1, 2], 2)


def test_targets_reachable_only_one_at_a_time_are_refused():
    with pytest.raises(InputError, match="out of reach together"):
        search(lambda a, b: [a + b, a - b], [90, 90], 2)


def test_more_targets_than_settings_give_a_compromise():
    best, _ = search(lambda x: [x, x], [1, 3])
    assert 1.3 < best.settings[0] < 2.7
