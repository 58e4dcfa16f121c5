import numpy as np
import pandas as pd
import pytest

from famsim_abm.rosters import describe_roster, import_roster

PAKISTAN = {
    "household": "hhcode",
    "person": "idc",
    "relationship": "s1aq02",
    "sex": "s1aq04",
    "marital_status": "s1aq07",
}
POINTERS = {"spouse": "s1aq08", "father": "s1aq09", "mother": "s1aq10"}


@pytest.fixture(scope="module")
def pakistan(outside_data):
    return outside_data / "rosters" / "pakistan_pslm2015_rural_punjab.csv"


@pytest.fixture(scope="module")
def whole(pakistan):
    return import_roster(pakistan, columns=PAKISTAN | POINTERS)


def test_pakistan_is_described_from_its_household_column_alone(pakistan):
    found = describe_roster(pakistan, columns={"household": "hhcode"})
    assert (found["persons"], found["households"], found["largest_size"]) == (18_168, 3_000, 36)
    assert found["mean_size"] == pytest.approx(6.056)
    assert (round(found["pct_size_le3"], 1), round(found["pct_size_ge8"], 1)) == (17.4, 24.7)
    assert set(found["not_computed"]) == {"ages_by_sex", "household_types"}


def test_pakistan_is_imported_whole(pakistan, whole):
    source = pd.read_csv(pakistan, dtype=str)
    found = whole.population.to_frame().astype(str)
    assert sorted(
        found[["source_household", "source_person", "age", "sex"]].to_numpy().tolist()
    ) == (
        sorted(
            source.assign(sex=source["s1aq04"].str.lower())[["hhcode", "idc", "age", "sex"]]
            .to_numpy()
            .tolist()
        )
    )
    counts = whole.counts
    assert (counts["men_several_wives"], counts["divorced"]) == (17, 83)
    # 672 wives list no spouse and 2 name nobody; of 48 such husbands, one is named by his wife.
    assert (counts["wives_husband_absent"], counts["spouse_pointer_dangling"]) == (672 + 2, 2)
    assert (counts["husbands_wife_absent"], counts["spouse_pointer_one_sided"]) == (48 - 1, 1)


def test_links_derived_without_pointers_mostly_match_the_surveys_own(pakistan, whole):
    """The shares that docs/rosters.md reports."""
    stated, derived = whole.population, import_roster(pakistan, columns=PAKISTAN).population
    rows = derived.rows[derived.rows_of(stated.rows["person"])]
    for link in POINTERS:
        at_home = stated.rows_of(stated.rows[link]) >= 0
        assert (rows[link] == stated.rows[link])[at_home].mean() > 0.95


def test_ghana_needs_no_help_and_is_weighted(outside_data):
    path = outside_data / "rosters" / "ghana_glss5_synthetic.csv"
    households = pd.read_csv(path).groupby("hhid")["weight"].agg(["size", "first"])
    found = describe_roster(path)
    assert (found["persons"], found["households"], found["not_computed"]) == (36_970, 8_700, {})
    expected = np.average(households["size"], weights=households["first"])
    assert found["mean_size"] == pytest.approx(expected)
