"""What a projection takes from a roster, against households that were classed on paper."""

import numpy as np
import pandas as pd
import pytest

from famsim_abm import InputError
from famsim_abm.files.households_file import MEASURES
from famsim_abm.files.populations.population_file import write_population
from famsim_abm.projection.data_files import Place
from famsim_abm.projection.observations import observed_in_roster
from famsim_abm.rosters import import_roster

NORLAND = Place("Norland", ("Norland",))
# Members as relationship, sex, age and marital status; then all the classes but those of size.
# The head is the eldest who is not unrelated, and of a couple the husband.
ON_PAPER = {
    "head f 70 widowed": "one_person female_head head_60plus head_65plus",
    "head m 62 married|spouse f 58 married": "couple_only head_60plus head_20_64",
    "head m 31 married|spouse f 28 married|child m 2 single": "couple_children head_20_64",
    "head m 50 married|spouse f 45 married|stepchild f 21 single": (
        "couple_children head_20_64 multi_generation"
    ),
    "head f 19 single|child f 1 single": "single_mother female_head head_under20",
    "head m 44 divorced|child m 16 single": "single_father head_20_64",
    "head m 30 single|mother f 55 widowed": "single_mother female_head head_20_64 multi_generation",
    "head f 66 widowed|grandchild m 8 single|grandchild f 6 single": (
        "extended skip_generation female_head head_60plus head_65plus"
    ),
    "head m 72 married|spouse f 70 married|grandchild m 22 single": (
        "extended skip_generation multi_generation head_60plus head_65plus"
    ),
    "head m 24 single|grandparent f 80 widowed": (
        "extended skip_generation multi_generation female_head head_60plus head_65plus"
    ),
    "head m 58 widowed|child m 19 single|grandchild f 9 single": (
        "extended three_generation head_20_64"
    ),
    "head f 59 widowed|child m 33 married|child_in_law f 30 married|grandchild f 5 single": (
        "extended three_generation multi_generation female_head head_20_64"
    ),
    "head m 35 single|mother f 59 widowed|nephew m 7 single": (
        "extended three_generation multi_generation female_head head_20_64"
    ),
    "head m 40 single|sibling f 38 single": "extended head_20_64",
    "head m 30 single|lodger m 75 widowed": "non_relatives head_20_64",
    "head f 75 widowed|servant f 14 single": "non_relatives female_head head_60plus head_65plus",
    "head m 45 married|spouse f 40 married|" + "|".join(f"child f {n} single" for n in range(9)): (
        "couple_children head_20_64"
    ),
}


def by_hand(members, classes):
    ages = np.array([int(member.split()[2]) for member in members.split("|")])
    size, found = len(ages), set(classes.split())
    found.add(f"size_{size}" if size < 11 else "size_11plus")
    found.add({1: "size_1", 2: "size_2_3", 3: "size_2_3", 4: "size_4_5"}.get(size, "size_6plus"))
    shares = dict.fromkeys(found, True) | {
        "single_parent": bool(found & {"single_mother", "single_father"}),
        "nuclear": not found & {"one_person", "extended", "non_relatives"},
        "with_under15": ages.min() < 15,
        "with_60plus": ages.max() >= 60,
        "with_65plus": ages.max() >= 65,
        "with_under15_and_60plus": ages.min() < 15 and ages.max() >= 60,
    }
    return {name: 100 * shares.get(name, 0) for name in MEASURES} | {
        "mean_size": size,
        "mean_under15": (ages < 15).sum(),
        "mean_under20": (ages < 20).sum(),
        "mean_20_64": ((ages >= 20) & (ages < 65)).sum(),
    }


def write(path, households, weights=None):
    lines = ["household,hh_weight,relationship,sex,age,marital_status"]
    for number, members in enumerate(households):
        weight = 1 if weights is None else weights[number]
        lines += [f"{number},{weight},{m.replace(' ', ',')}" for m in members.split("|")]
    path.write_text("\n".join(lines))
    return path


def observed(path):
    return observed_in_roster(path, NORLAND, 2020, print).iloc[0]


@pytest.mark.parametrize("is_imported_first", [False, True])
def test_every_measure_is_as_on_paper_under_weights(tmp_path, is_imported_first):
    weights = 1.37 ** np.arange(len(ON_PAPER))  # so that no two errors cancel
    path = write(tmp_path / "roster.csv", ON_PAPER, weights)
    if is_imported_first:
        write_population(import_roster(path).population, path)
    each = pd.DataFrame([by_hand(*household) for household in ON_PAPER.items()])
    expected = each.mul(weights, axis=0).sum() / weights.sum()
    assert observed(path)[list(MEASURES)].to_dict() == pytest.approx(expected.to_dict(), abs=1e-5)


def test_ten_skip_generation_households_in_forty_are_a_quarter(tmp_path):
    skipped = "head f 66 widowed|grandchild m 8 single|grandchild f 6 single"
    households = [skipped] * 10 + ["head m 31 married|spouse f 28 married|child m 2 single"] * 30
    assert observed(write(tmp_path / "r.csv", households))["skip_generation"] == pytest.approx(25)


def test_partners_of_one_sex_are_a_couple(tmp_path):
    seen = observed(write(tmp_path / "r.csv", ["head f 40 married|spouse f 42 married"]))
    assert (seen["couple_only"], seen["extended"]) == pytest.approx((100, 0))


def test_types_are_not_made_up_without_relationships(tmp_path):
    (tmp_path / "r.csv").write_text("hh,sex,age,marital\n1,m,40,married\n1,f,9,single\n")
    seen = observed(tmp_path / "r.csv")
    assert seen["mean_size"] == pytest.approx(2)
    assert seen[["extended", "single_parent", "skip_generation"]].isna().all()


def test_of_a_roster_of_several_countries_one_is_observed(tmp_path):
    text = "country,hh,relationship,sex,age\nX,1,head,m,40\nX,1,wife,f,38\n{},1,head,f,70\n"
    (tmp_path / "r.csv").write_text(text.format("NORLAND"))
    assert observed(tmp_path / "r.csv")["mean_size"] == pytest.approx(1)
    (tmp_path / "r.csv").write_text(text.format("Y"))
    with pytest.raises(InputError, match="countries 'X' and 'Y', and not 'Norland'"):
        observed(tmp_path / "r.csv")
