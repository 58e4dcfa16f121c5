from pathlib import Path

import pandas as pd
import pytest

from famsim_abm import backtest
from famsim_abm.projection import backtesting


@pytest.fixture
def two_countries(tmp_path):
    rates, seen = tmp_path / "rates.csv", tmp_path / "seen.csv"
    rates.write_text(
        "country,period,tfr,e0_male,e0_female\nA,2000-2019,4,60,64\nB,2000-2019,2,74,80\n"
    )
    seen.write_text(
        "country,year,mean_size,size_1,size_2_3,size_4_5,size_6plus\n"
        "A,2000,4.5,9,27,33,31\nA,2015,4,11,33,33,23\nB,2000,2.7,25,47,23,5\nB,2015,2.5,30,48,19,3\n"
    )
    return {"data": rates, "households": seen, "sample": 2000, "workers": 1}


def test_it_resumes_after_an_interruption_and_runs_on_dask(two_countries, tmp_path, monkeypatch):
    pytest.importorskip("distributed")

    def interrupt(done):
        if done > 0.5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        backtest(**two_countries, checkpoint=tmp_path / "kept", progress=interrupt)
    made, run_trial = [], backtesting.run_trial
    with monkeypatch.context() as patched:
        patched.setattr(
            backtesting, "run_trial", lambda *a: made.append(a[0].name) or run_trial(*a)
        )
        resumed = backtest(**two_countries, checkpoint=tmp_path / "kept")
    assert (resumed.resumed, made) == (1, ["B"])
    # From 4.5 to 4 and from 2.7 to 2.5; 8 points and 6 of the size classes.
    unchanged = resumed.tables["methods"].set_index("method").loc["no change"]
    assert unchanged.tolist() == pytest.approx([2, 10.25, 10.25, 7])

    from tests.compiled.test_cluster import new_scheduler, workers

    with new_scheduler() as cluster, workers(cluster, ""):
        there = backtest(**two_countries | {"workers": None}, scheduler=cluster.scheduler_address)
    for name, table in there.tables.items():
        pd.testing.assert_frame_equal(table, resumed.tables[name])


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        ("A,,2000,2010", "line 2: seen.csv has no size classes of A from '' in 2010"),
        ("A,,2015,2000", "is not after the base year"),
        ("A,,2000,2015\nA,,2000,2015", "line 3"),
    ],
)
def test_a_wrong_pair_is_refused(famsim, two_countries, rows, said):
    Path("pairs.csv").write_text(f"country,source,base_year,test_year\n{rows}\n")
    finished = famsim("backtest", "--data=rates.csv", "--households=seen.csv", "--pairs=pairs.csv")
    assert finished.status == 2
    assert said in finished.err


def test_real_countries_are_projected_better_than_by_no_change(famsim, outside_data):
    countries = outside_data / "countries"
    finished = famsim(
        *("backtest", "--data", outside_data / "rates" / "WPP2019_Period_Indicators_Medium.csv"),
        *("--data", countries / "wpp2019_population.csv", "--country", "China", "--country", 620),
        *("--households", countries / "un_households_2022.csv", "--sample", 6000, "-o", "out"),
        *("--pairs", countries / "backtest_pairs.csv", "--workers", 1),
    )
    assert finished.status == 0, finished.err
    assert "too few to learn from" in finished.out
    errors = pd.read_csv("out/methods.csv", index_col="method")
    # China went from 4.41 to 3.38, and Portugal from 3.35 to 2.61.
    assert errors.at["no change", "mean_size_error"] == pytest.approx(29.41, abs=0.01)
    assert errors.at["famsim", "mean_size_error"] < 7
    assert errors.at["famsim", "total_variation"] < errors.at["no change", "total_variation"] / 2
    assert Path("out/report.html").is_file()
