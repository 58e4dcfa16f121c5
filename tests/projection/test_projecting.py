from dataclasses import replace
from functools import partial

import numba
import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from famsim_abm import Scenario, project, run
from famsim_abm.files.households_file import TYPES
from famsim_abm.measures.households.un_classes import COLUMNS
from famsim_abm.projection import country
from famsim_abm.projection.baselines import SIZES
from famsim_abm.projection.learning import Learnt
from famsim_abm.projection.outlook import DRIFTS, MEASURES
from famsim_abm.projection.projecting import ProjectedCounts
from famsim_abm.scenario.closed.circle_starts import CircleStart
from famsim_abm.workers import Workers
from tests.projection.examplia import DATA, HOUSEHOLDS, INDICATORS

pytestmark = pytest.mark.xdist_group("projection")


@pytest.fixture(scope="module")
def projection():
    return project("Examplia", DATA, HOUSEHOLDS, 2030, fit_until=2010, sample=30_000, workers=1)


@pytest.fixture(scope="module")
def means(projection):
    return projection.tables["projection"].pivot(index="year", columns="measure", values="mean")


def test_the_base_year_is_the_census_and_a_later_one_is_not_fitted(projection, means):
    assert means.at[2010, "mean_size"] == pytest.approx(4.2, rel=0.03)
    assert abs(means.loc[2010, SIZES] - [11, 31, 33, 25]).sum() / 2 < 4
    assert projection.observed["fitted"].tolist() == [True, True, False]
    assert list(means.index) == list(range(2000, 2031))


def test_the_population_is_the_official_one(projection, means):
    given = pd.read_csv(DATA / "population.csv").query("year == 2030")
    given = 1000 * (given["thousands_male"] + given["thousands_female"]).to_numpy()
    found = projection.tables["population"].query("year == 2030 and sex == 'both'")["persons"]
    assert means.at[2030, "persons"] == pytest.approx(given.sum(), rel=0.01)
    assert found.to_numpy()[1:-1] == pytest.approx(given[:-1], rel=0.03)


def test_the_baseline_keeps_the_observed_adults_per_household(projection):
    given = pd.read_csv(DATA / "population.csv")
    persons = (given["thousands_male"] + given["thousands_female"]).groupby(given["year"])
    adults = persons.agg(lambda by_age: by_age.iloc[4:].sum() / by_age.sum())  # from 20-24 on
    sizes = projection.tables["baseline"].set_index("year")["mean_size"]
    assert sizes[2010] == pytest.approx(4.2)
    assert sizes[2030] == pytest.approx(4.2 * adults[2010] / adults[2030], rel=0.01)


def test_without_the_compiler_the_agents_follow_a_country_alike(projection, monkeypatch):
    model = projection._country
    plan = model.varied(model.resolved(), projection._course, persons=300)
    first, later = (range(plan.first_year + n, plan.first_year + n + 5) for n in (0, 5))

    def followed():
        early = country.follow(plan, first, (), Workers(), keeps_circles=True)
        starts = [CircleStart(0, 1, len(c), partial(replace, c)) for c in early.pieces]
        late = country.follow(plan, later, later[1:], Workers(), starts)
        return late.tallies.persons, np.array(list(late.households.by_year.values()))

    compiled = followed()
    monkeypatch.setattr(numba.config, "DISABLE_JIT", 1)
    monkeypatch.setattr(country, "run_shards", pytest.fail)
    assert all(map(np.array_equal, compiled, followed())) and compiled[1].any()


def test_the_tables_add_up(projection, means):
    households = means["households"].to_numpy()
    for names in (SIZES, TYPES):
        numbers = means[[f"households_{name}" for name in names]]
        assert numbers.sum(axis=1).to_numpy() == pytest.approx(households)
    heads = projection.tables["heads"].query("measure == 'households'")
    assert heads.groupby("year")["mean"].sum().to_numpy() == pytest.approx(households)
    change = projection.tables["change"]["change"].to_numpy()
    assert change == pytest.approx(households[10:] - households[10])


def test_intervals_hold_their_means_and_widen(projection):
    for name in ("projection", "heads", "living_arrangements"):
        rows = projection.tables[name].dropna()
        assert (rows["lower"].between(0, rows["mean"]) & (rows["upper"] >= rows["mean"])).all()
    sizes = projection.tables["projection"].query("measure == 'mean_size'").set_index("year")
    width = sizes["upper"] / sizes["lower"]
    assert 1 < width[2010] < width[2020] < width[2030]


def test_the_fitted_scenario_runs_again_to_the_same_households(projection, means, tmp_path):
    projection.save(tmp_path / "first")
    moved = (tmp_path / "first").rename(tmp_path / "moved")
    results = run(Scenario.load(moved / "scenario.toml"), engine="compiled")
    again = results.tables["household_classes"].set_index("year")
    for measure in ("mean_size", "size_1", "extended"):
        assert again.at[2030, measure] == pytest.approx(means.at[2030, measure])


def test_the_causes_of_a_change_are_those_worked_out_on_paper():
    # Twice the persons, of whom those who can be heads go from a half to three quarters, and
    # their headship stays at 0.4. So 20 households become 60. Size alone would add 20 if it came
    # first and 30 if last; ages alone, 10 and 20.
    counts = np.zeros((2, 2, 18, len(COLUMNS)))
    counts[:, 0, 0, 0], counts[:, 0, 8, 0], counts[:, 0, 8, 1] = [50, 50], [50, 150], [20, 60]
    runs = ProjectedCounts(range(2000, 2002), 2000, counts, None, 0, 1, {}, None, None)
    assert runs.change().iloc[-1].tolist() == pytest.approx([2001, 40, 25, 15, 0])


def test_an_interval_covers_80_per_cent_and_widens_from_the_base_year():
    # The only doubt is a standard deviation of 0.1 in the log mean size. Of its variance, 15% is
    # there until the base year, and the rest builds up in 15 years.
    counts = np.ones((21, 2, 18, len(COLUMNS)))
    counts[..., COLUMNS.index("persons")] = 4
    misses, spreads = ({"mean_size": sd, "size_1": 0.0} for sd in (0.0, 0.1))
    learnt = replace(Learnt.shipped(), drift_sd=0.0, misses=misses, spreads=spreads)
    by_drift, doubt = np.array([counts] * len(DRIFTS)), dict.fromkeys(MEASURES, 0.0)
    observed = pd.Series({"mean_size": 4.0})
    runs = ProjectedCounts(range(1995, 2016), 2000, counts, by_drift, 0, 1, doubt, observed, learnt)
    sizes = runs.projection().query("measure == 'mean_size'").set_index("year")
    reach = norm.ppf(0.9) * 0.1 * np.sqrt([0.15, 0.15, 0.32, 1])
    for end, sign in (("lower", -1), ("upper", 1)):
        found = sizes[end][[1995, 2000, 2003, 2015]].tolist()
        assert found == pytest.approx(4 * np.exp(sign * reach), rel=1e-4)


def test_a_roster_and_an_indicator_file_are_enough(famsim, tmp_path):
    rates = tmp_path / "rates.csv"
    rates.write_text("period,tfr,e0_male,e0_female\n2015-2024,4.5,62,66\n")
    finished = famsim(
        *("project", "--country", "<b>Our valley", "--data", rates, "--to", 2025, "-o", "out"),
        *("--households", DATA.parent / "village_roster.csv", "--fit-until", 2020),
        *("--sample", 4000, "--population", 50_000),
    )
    assert finished.status == 0, finished.err
    assert "No file gives the population by age and sex" in finished.out
    assert "25 households in village_roster.csv" in finished.out
    persons = pd.read_csv("out/projection.csv").query("measure == 'persons' and year == 2020")
    assert persons["mean"].item() == pytest.approx(50_000)
    page = (tmp_path / "out" / "report.html").read_text("utf-8")
    assert "&lt;b&gt;Our valley" in page
    assert "<b>Our" not in page


@pytest.mark.parametrize(
    ("flags", "row", "said"),
    [
        (["--country", "Exampla"], "", "no country 'Exampla'. Did you mean 'Examplia'?"),
        (["--to", 2060], "", "for 1980-2049, and 2050-2059 would be needed"),
        (["--to", 2020], "", "starts from the observation of 2020"),
        (["--fit-until", 1990], "", "the first observation is of 2000"),
        (["--source", "Survey"], "", "no source 'Survey'"),
        (["--sample", 10], "", "the sample must be 2,000 to"),
        ([], "1985,4,10,30,30,10", "line 2: the shares"),
        ([], "1985,2,10,20,30,40", "need at least 4.02"),
        ([], "1985,4,10,30,30,130", "130' is not a share"),
        (["--to", 1986], "1985,1.2,90,10,0,0", "no setting of residence reaches"),
    ],
)
def test_what_cannot_be_projected_is_refused(famsim, tmp_path, flags, row, said):
    households = tmp_path / "seen.csv" if row else HOUSEHOLDS
    if row:
        households.write_text(f"year,mean_size,{','.join(SIZES)}\n{row}\n")
    finished = famsim(
        *("project", "--country", "Examplia", "--data", INDICATORS, "--households", households),
        *("--to", 2030, "--sample", 2000, "-o", "out", *flags),
    )
    assert finished.status == 2
    assert said in finished.err
    assert not (tmp_path / "out").exists()
