"""Whole jobs, from files to figures that are known from outside."""

from pathlib import Path

import pandas as pd
import pytest

from famsim_abm import Results, Scenario, run
from tests.conftest import ROOT

TABLES = ("yearly.csv", "sizes.csv", "ages.csv", "population.csv")


@pytest.fixture(scope="module")
def in_1951():
    return run(Scenario.load("rural-india").with_settings({"start.couples": 5000, "until": 1951}))


def test_table_3_of_the_paper(in_1951):
    yearly = in_1951.yearly.set_index("year")
    decades = [yearly.loc[first : first + 9] for first in (1931, 1941)]
    assert [decade["cbr"].mean() for decade in decades] == pytest.approx([45, 43], abs=3)
    assert [decade["cdr"].mean() for decade in decades] == pytest.approx([33, 31], abs=3)
    assert list(yearly.loc[[1941, 1951], "mean_size"]) == pytest.approx([4.73, 4.83], abs=0.3)


@pytest.mark.parametrize(
    ("sex", "by_age", "by_status"),
    [
        ("male", [14.7, 24.6, 17.7, 14.6, 12.9, 7.6, 4.7, 3.2], [52.8, 38.7, 8.5]),
        ("female", [13.8, 23.4, 17.9, 14.3, 11.7, 8.8, 6.5, 3.6], [42.0, 41.4, 16.6]),
    ],
)
def test_tables_11_and_12_of_the_paper(in_1951, sex, by_age, by_status):
    rows = in_1951.ages[(in_1951.ages["year"] == 1951) & (in_1951.ages["sex"] == sex)]
    shares = 100 * rows["persons"] / rows["persons"].sum()
    age_group = ((rows["age"] + 5) // 10).clip(upper=7)
    assert list(shares.groupby(age_group).sum()) == pytest.approx(by_age, abs=2.5)
    statuses = shares.groupby(rows["marital_status"]).sum()[["never_married", "married", "widowed"]]
    assert list(statuses) == pytest.approx(by_status, abs=3.2)


def test_a_survey_is_projected_under_the_uns_rates_on_both_engines(famsim, outside_data):
    columns = "household=hhcode person=idc relationship=s1aq02 sex=s1aq04 marital_status=s1aq07"
    flags = [
        f"--column={c}" for c in f"{columns} spouse=s1aq08 father=s1aq09 mother=s1aq10".split()
    ]
    roster = outside_data / "rosters" / "pakistan_pslm2015_rural_punjab.csv"
    assert famsim("import", roster, "-o", "people.csv", "--year", 2015, *flags).status == 0
    wpp = outside_data / "rates" / "WPP2019_Period_Indicators_Medium.csv"
    from_un = f"{{ table = '{wpp}', country = 'Pakistan' }}"
    Path("s.toml").write_text(
        f"[start]\npopulation = 'people.csv'\n[[period]]\nyears = 30\nmortality = {from_un}\n"
        f"fertility = {from_un}\nmarriage = {{ mean_age = 27 }}"
    )
    for engine in ("agents", "compiled"):
        assert famsim("run", "s.toml", "--engine", engine, "-o", engine, "--no-report").status == 0
    for name in TABLES:
        assert Path("agents", name).read_bytes() == Path("compiled", name).read_bytes()

    yearly = pd.read_csv("agents/yearly.csv")
    assert (yearly["persons"][0], yearly["year"].iloc[-1]) == (18_168, 2045)
    un = pd.read_csv(wpp, encoding="latin-1")
    printed = un.query("Location == 'Pakistan' and 2015 < MidPeriod < 2045")["TFR"]
    obtained = pd.read_csv("agents/recovered_rates.csv").query("measure == 'tfr'")["obtained"]
    assert obtained.mean() == pytest.approx(printed.mean(), rel=0.03)


@pytest.mark.parametrize("version", [2, 3])
def test_a_stored_closed_run_opens_and_resumes(famsim, version):
    stored = ROOT / "tests" / "stored" / f"format-{version}"
    loaded = Results.load(stored)
    assert len(loaded.population) == loaded.yearly["persons"].iloc[-1] > 0
    assert loaded.kin.years == [1960]
    for name in ("genealogy", "unions", *["group_moves"] * bool(loaded.population.groups)):
        then = pd.read_csv(stored / f"{name}.csv").drop(columns="format")
        assert getattr(loaded, name)[then.columns].to_csv() == then.to_csv()

    resume = ("--resume", stored, "--check", "--no-report")
    assert famsim("run", stored / "run.json", *resume, "-o", "rest").status == 0
    rest = Results.load("rest")
    assert rest.yearly["year"].tolist() == list(range(1960, 1971))
    assert set(rest.genealogy["person"]) > set(loaded.genealogy["person"])


def test_a_run_stored_by_an_earlier_release_opens_and_repeats(famsim):
    stored = ROOT / "tests" / "stored" / "format-1"
    loaded = Results.load(stored)
    assert len(loaded.population) == loaded.yearly["persons"].iloc[-1] > 0
    assert famsim("run", stored / "run.json", "-o", "again", "--no-report").status == 0
    for name in TABLES:
        then, now = pd.read_csv(stored / name), pd.read_csv(Path("again", name))
        pd.testing.assert_frame_equal(now[then.columns], then)
