import pickle

import numpy as np
import pytest
from scipy.stats import binomtest

from famsim_abm.core.errors import InputError
from famsim_abm.measures import Composition
from famsim_abm.population.founding import founding_couples
from tests.measures.on_paper import on_paper

GROUPS = ("landed", "landless")
VILLAGE = """
    ram  m65 group=0 weight=3 of=dada+dadi wife=sita
    sita f60 group=0 weight=3 origin=bride
    arun m35 group=0 weight=3 of=ram+sita wife=asha
    asha f30 group=0 weight=3 origin=bride
    om   m14 group=0 weight=3 of=arun+asha

    bala m31 group=0 weight=2 of=ram+sita founder=1

    gita f62 group=1 origin=bride widowed
    uma  f15 group=1 of=hari+gita
"""


def tables(description, groups=(), **options):
    return Composition.of(on_paper(description, groups=groups), **options).tables()


def looked_up(table, *keys):
    return table.set_index(list(keys)).sort_index()


def test_types_and_relationships_by_group():
    found = tables(VILLAGE, GROUPS)
    for table in found.values():
        assert table["group"].unique().tolist() == ["all", *GROUPS]
    types = looked_up(found["household_types"], "group", "scheme", "type")
    assert types.loc[("landed", "kolenda", "lineal joint")].tolist() == [1, 50]
    assert types.loc[("landless", "hammel_laslett", "simple")].tolist() == [1, 100]
    assert types.loc[("all", "famsim", "extended only"), "pct"] == pytest.approx(100 / 3)
    members = looked_up(found["relationships"], "group", "scheme", "relationship")
    assert members.loc[("all", "census", "heads and spouses")].tolist() == [4, 50]
    assert members.loc[("all", "census", "married sons")].tolist() == [1, 12.5]
    assert members.loc[("landless", "detailed", "daughter")].tolist() == [1, 50]


def test_weighted_structure():
    structure = tables(VILLAGE, GROUPS, weighted=True)["structure"].query("group == 'all'")
    # Households weigh 3, 2 and 1. Those aged 15-64 weigh 3 * 3 + 2 + 2 = 13.
    assert dict(zip(structure["measure"], structure["value"], strict=True)) == pytest.approx(
        {
            "pct_one_generation": 100 * 2 / 6,
            "pct_two_generations": 100 * 1 / 6,
            "pct_three_generations": 100 * 3 / 6,
            "pct_four_or_more_generations": 0,
            "pct_joint": 0,
            "pct_extended": 100 * 3 / 6,
            "pct_female_head": 100 * 1 / 6,
            "child_dependency_ratio": 100 * 3 / 13,
            "old_age_dependency_ratio": 100 * 3 / 13,
            "total_dependency_ratio": 100 * 6 / 13,
        }
    )


def test_kin_are_means_and_the_uncountable_is_missing():
    kin = looked_up(tables(VILLAGE, GROUPS)["kin"], "group", "kin", "sex", "age_group")
    values = ["persons", "at_home", "elsewhere", "total"]
    assert kin.loc[("all", "sons", "female", "60 to 69"), values].tolist() == [2, 0.5, 0.5, 1]
    assert kin.loc[("landed", "parents", "male", "30 to 39"), values].tolist() == [2, 1, 1, 2]
    brides = kin.loc[("all", "parents", "female", "30 to 39")]
    assert brides["at_home"] == 0
    assert "brides" in brides["reason"]
    assert kin["total"].isna().equals(kin["reason"].notna())
    assert kin["elsewhere"].isna().equals(kin["reason"].notna())


def test_chunks_of_whole_lines_add_up():
    population = on_paper(VILLAGE, groups=GROUPS)
    first = population.rows["founder"] == 1
    parts = [Composition.of(population.select(keep), weighted=True) for keep in (first, ~first)]
    nobody = Composition.of(founding_couples(0, 1900), weighted=True)
    assert nobody + parts[0] + parts[1] == Composition.of(population, weighted=True)
    assert parts[0] != parts[1]
    with pytest.raises(InputError, match="weighted and unweighted"):
        parts[0] + Composition.of(population)


def test_it_is_small_and_can_be_pickled():
    composition = Composition.of(founding_couples(2000, 1900))
    stored = pickle.dumps(composition)
    assert pickle.loads(stored) == composition
    assert len(stored) < 10_000


def test_nobody_has_no_shares():
    found = Composition.of(founding_couples(0, 1900)).tables()
    assert not found["household_types"]["households"].any()
    for name, column in (("relationships", "pct"), ("structure", "value"), ("widows", "pct")):
        assert found[name][column].isna().all()


WOMEN = """
    a f58 widowed

    b f60 widowed
    daughter f20 of=x+b

    c f62 widowed
    son m20 of=y+c

    d f60 widowed

    far m30 of=z+d founder=4

    e f60
    too_old f63 widowed
    too_young f57 widowed
    widower m60 widowed
"""


def test_widows_on_paper():
    widows = tables(WOMEN)["widows"].set_index("measure")
    assert widows["women"].tolist() == [5, 5, 5]
    assert widows["pct"].to_dict() == {
        "widow without a living son": 40,
        "widow without a son at home": 60,
        "widow": 80,
    }


def interval(widowed_by_line):
    lines = [
        "\n".join(f"w{line}_{n} f60 {'widowed' * is_case}" for n, is_case in enumerate(women))
        for line, women in enumerate(widowed_by_line)
    ]
    return (
        tables("\n\n".join(lines))["widows"].loc[0, ["pct_low", "pct_high"]].to_numpy(float) / 100
    )


def test_the_interval_counts_lines_of_descent_not_women():
    independent = interval([[1]] * 5 + [[0]] * 16)
    assert independent == pytest.approx(binomtest(5, 21).proportion_ci(), abs=0.012)
    assert interval([[1] * 4] * 5 + [[0] * 4] * 16) == pytest.approx(independent)
    # Lines that are all alike give no more certainty than independent women would.
    assert interval([[1, 0, 0, 0]] * 5) == pytest.approx(binomtest(5, 20).proportion_ci())


def test_no_case_still_has_an_upper_bound():
    assert interval([[0]] * 10) == pytest.approx([0, 1 - 0.025**0.1])
    assert interval([[1]] * 10) == pytest.approx([0.025**0.1, 1])


def test_one_line_gives_no_interval():
    assert np.isnan(interval([[1, 0, 0]])).all()


@pytest.mark.parametrize(
    ("origin", "whole", "reason", "has_interval"),
    [
        ("imported", True, "imported", True),
        ("resampled", True, "resampled", False),
        ("bride", False, "only part", False),
    ],
)
def test_sons_elsewhere_are_not_taken_for_dead(origin, whole, reason, has_interval):
    widows = tables(WOMEN.replace("widowed", f"widowed origin={origin}"), whole=whole)["widows"]
    living, at_home = widows.iloc[0], widows.iloc[1]
    assert np.isnan(living["pct"])
    assert reason in living["reason"]
    assert at_home["pct"] == 60
    assert np.isfinite(at_home["pct_low"]) == has_interval


def test_a_roster_gives_sons_at_home_but_no_grandsons():
    kin = tables("ram m60 origin=imported\narun m30 of=ram origin=imported")["kin"]
    at_home = kin.query("persons > 0 and age_group == '60 to 69'").set_index("kin")["at_home"]
    assert at_home["sons"] == 1
    assert at_home.filter(like="grandsons").isna().tolist() == [True, True]
