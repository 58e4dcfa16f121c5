import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from famsim_abm.core.dates import NO_DATE, month_number
from famsim_abm.core.errors import InputError
from famsim_abm.measures.kinship import (
    KinCounts,
    count_kin,
    kin_by_person,
    kin_tables,
    relatives_of,
)
from famsim_abm.measures.relatives import Relatives
from tests.measures.on_paper import ClosedDrawing, on_paper

# The brothers Carl and Dan married the sisters Eva and Fay, so their children are double cousins.
# Gil is Carl's half-brother, and Joy is Ida's half-sister. Ida is the only woman aged 30 to 34.
FAMILY = """
    olga  f109 dead
    otto  m109 dead
    abe   m90  of=otto+olga dead
    pia   f85  dead
    bert  m88  dead
    carl  m62  of=abe+ann dead
    fay   f58  of=bert+bea dead
    kim   m36  of=carl+eva dead
    lou   m38  of=carl+eva emigrated

    ann   f87  widowed

    bea   f86  widowed
    eva   f60  of=bert+bea widowed
    ida   f32  of=carl+eva
    hal   m33  wife=ida
    ned   m8   of=hal+ida
    ora   f6   of=hal+ida
    sam   m19  unrelated

    dan   m64  of=abe+ann widowed
    max   m29  of=dan+fay

    gil   m68  of=abe+pia wife=una
    una   f67

    ray   m45  of=gil+una wife=sue
    sue   f44
    tia   f12  of=ray+sue

    joy   f39  of=+eva
    val   f14  of=+joy

    wes   m11  of=kim+
    zed   m50
"""
PLACES = ["at_home_male", "at_home_female", "elsewhere_male", "elsewhere_female", "ever_born"]


@pytest.fixture(scope="module")
def family():
    return ClosedDrawing(FAMILY)


def of_cell(table, sex, age, index):
    return table.query("group == 'all' and sex == @sex and age == @age").set_index(index)


def by_name(drawing):
    table = kin_by_person(drawing.population)
    return table.set_axis(list(drawing.by_name(range(len(table)))))


@pytest.mark.parametrize(
    ("sex", "age", "kin", "expected"),
    [
        ("female", 30, "parents", [0, 1, 0, 0, 2]),  # Eva; Carl is dead
        ("female", 30, "children", [1, 1, 0, 0, 2]),
        ("female", 30, "siblings", [0, 0, 0, 1, 3]),  # Joy; Kim is dead and Lou abroad
        ("female", 30, "nieces and nephews", [0, 0, 1, 1, 2]),  # Wes, through the dead, and Val
        ("female", 30, "grandparents", [0, 1, 0, 1, 4]),
        ("female", 30, "great-grandparents", [0, 0, 0, 0, 2]),
        ("female", 30, "aunts and uncles", [0, 0, 2, 0, 3]),  # Dan and Gil; Fay; not Una
        ("female", 30, "cousins", [0, 0, 2, 0, 2]),  # Max, once, and Ray
        ("female", 30, "spouse", [1, 0, 0, 0, np.nan]),
        ("female", 60, "grandchildren", [1, 1, 1, 1, 4]),  # Eva's: Ned, Ora, Wes, Val
        ("female", 5, "great-grandparents", [0, 1, 0, 1, 4]),  # Ora's: Bea and Ann
        ("female", 5, "aunts and uncles", [0, 0, 0, 1, 3]),
        ("male", 25, "cousins", [0, 0, 1, 2, 5]),  # Max's: Ray, Ida, Joy; Kim and Lou
    ],
)
def test_each_kind_on_paper(family, sex, age, kin, expected):
    cell = of_cell(kin_tables(family.population)["kin_by_age"], sex, age, "kin").loc[kin]
    assert cell["persons"] == 1
    np.testing.assert_array_equal(cell[PLACES].astype(float), expected)
    assert cell["living"] == sum(expected[:4])


def test_descendants_of_each_person(family):
    table = by_name(family)
    kinds = ["children", "grandchildren", "great-grandchildren"]
    assert table.loc["ann", kinds].tolist() == [1, 2, 3]  # Dan; Ida, Max; Ned, Ora, Wes
    assert table.loc["bea", kinds].tolist() == [1, 3, 4]  # Joy and Val besides


def test_cousins_who_are_also_siblings_count_as_siblings():
    drawing = ClosedDrawing("""
        gran f80
        ada  f50 of=+gran
        bess f48 of=+gran
        tom  m52
        cy   m20 of=tom+ada
        di   f10 of=tom+bess
    """)
    kinds = ["siblings", "cousins", "aunts and uncles"]
    assert by_name(drawing).loc["cy", kinds].tolist() == [1, 0, 1]


def test_the_female_line_has_women_linked_through_women(family):
    table = kin_tables(family.population, female_line=True)["kin_female_line"]
    ida = of_cell(table, "female", 30, "kin")
    assert ida["living"][ida["living"] > 0].to_dict() == dict.fromkeys(
        ["daughters", "mother", "sisters", "nieces", "grandmother"], 1
    )
    assert ida.loc["aunts", "ever_born"] == 1
    assert of_cell(table, "female", 60, "kin").loc["granddaughters", "living"] == 2


@pytest.mark.parametrize(
    ("situation", "names"),
    [
        ("bereaved of a child", "ann bea eva"),
        ("no close kin", "sam wes zed"),
        ("mother dead", "gil max"),
        ("father dead", "dan eva gil ida wes"),
        ("orphaned", "gil wes"),
        ("widowed without a living son", "bea eva"),  # an emigrant is no living son here
        ("widowed without a son at home", "ann bea eva"),
        ("alone without a living child", ""),
    ],
)
def test_situations_on_paper(family, situation, names):
    table = by_name(family)
    assert sorted(table.index[table[situation]]) == names.split()


def test_living_arrangements_on_paper(family):
    table = by_name(family)
    found = table.groupby("arrangement", observed=False).groups
    assert {name: " ".join(sorted(names)) for name, names in found.items()} == {
        "alone": "ann",
        "with a spouse only": "gil una",
        "with a spouse and children": "hal ida ray sue",
        "with a spouse and others": "",
        "with children": "bea dan eva joy",
        "with two parents": "ned ora tia",
        "with one parent": "max val",
        "with other kin": "wes zed",
        "with non-kin": "sam",
    }


def test_those_alone_and_those_with_only_a_lodger_or_in_laws():
    table = by_name(
        ClosedDrawing("""
            amy f80

            bob m80
            cat f20 unrelated

            don m70
            eli m30 wife=flo
            flo f30
        """)
    )
    assert table.loc["amy", "alone without a living child"]
    assert table.loc[["bob", "don", "eli"], "arrangement"].tolist() == [
        *("with non-kin", "with other kin", "with a spouse and others")
    ]


def test_shares_are_of_the_persons_of_that_sex_and_age(family):
    tables = kin_tables(family.population)
    shares = of_cell(tables["kin_shares"], "female", 85, "situation")["pct"]  # Ann and Bea
    assert shares[["widowed", "no living son", "no living child"]].tolist() == [100, 50, 0]
    arrangements = of_cell(tables["living_arrangements"], "both", 85, "arrangement")["pct"]
    assert arrangements[arrangements > 0].to_dict() == {"alone": 50, "with children": 50}


FOUNDED = """
    adam m90 entered=1930 wife=eve
    eve  f90 entered=1930
    abel m72 entered=1930 of=adam+eve
    seth m60 of=adam+eve
    enos m40 of=seth+ruth
    ruth f62 entered=1958
    obed m20 of=enos+
    boaz m1  of=obed+
"""


def test_counts_wait_for_the_founders_but_not_for_immigrants_or_unknown_parents():
    table = by_name(ClosedDrawing(FOUNDED))
    kinds = ["children", "parents", "siblings", "grandparents", "cousins", "great-grandparents"]
    known = {name: [k for k in kinds if pd.notna(table.loc[name, k])] for name in table.index}
    assert known["adam"] == []
    assert known["abel"] == known["seth"] == ["children", "parents"]
    assert known["enos"] == ["children", "parents", "siblings", "grandparents"]
    assert known["ruth"] == known["obed"] == known["boaz"] == kinds


def test_cells_that_wait_are_empty_with_a_note(family):
    counts = count_kin(relatives_of(ClosedDrawing(FOUNDED).population))
    enos = of_cell(counts.tables()["kin_by_age"], "male", 40, "kin")["living"]
    assert enos["grandparents"] == 2
    assert np.isnan(enos["cousins"])
    adam = of_cell(counts.tables()["kin_shares"], "male", 90, "situation")["pct"]
    assert adam.dropna().index.tolist() == ["widowed", "widowed without a son at home"]
    assert "in 2000 are left empty" in counts.notes[0]
    assert count_kin(relatives_of(family.population)).notes == []


def test_counts_add_over_circles_and_years_and_survive_saving(family):
    relatives = relatives_of(family.population)
    once, later = (count_kin(replace(relatives, year=year), 1, True) for year in (2000, 2005))
    total = KinCounts() + once + later + once
    assert total.years == [2000, 2005]
    table, single = total.tables()["kin_by_age"], once.tables()["kin_by_age"]
    doubled = single.assign(persons=2 * single["persons"])
    pd.testing.assert_frame_equal(table[table["year"] == 2000], doubled)
    assert total == KinCounts.from_arrays(total.arrays()) == pickle.loads(pickle.dumps(total))
    assert total != once + later
    with pytest.raises(ValueError, match="shape"):
        KinCounts.from_arrays({"both_lines_2000": np.zeros(3)})


def test_groups_are_those_of_the_egos():
    description = "mum f40 group=0\nson m10 of=+mum group=1\nkid m11 of=+mum group=1"
    population = ClosedDrawing(description, groups=("a", "b")).population
    table = kin_tables(population)["kin_by_age"].query("sex == 'both' and living > 0")
    assert table[["group", "kin", "living"]].to_numpy().tolist() == [
        *(["all", "parents", 1], ["all", "siblings", 1], ["all", "children", 2]),
        *(["a", "children", 2], ["b", "parents", 1], ["b", "siblings", 1]),
    ]
    with pytest.raises(ValueError, match="group"):
        count_kin(relatives_of(population), 1)


def test_nobody_left_and_no_genealogy():
    tables = kin_tables(ClosedDrawing("last f90 dead").population, female_line=True)
    assert tables["kin_by_age"]["living"].isna().all()
    with pytest.raises(InputError, match="genealogy"):
        kin_tables(on_paper("ann f30"))


def test_kin_in_socsims_own_output_are_those_measured_elsewhere(outside_data):
    folder = outside_data / "socsim" / "sample_output"
    opop = np.loadtxt(folder / "result.opop").astype(np.int32)
    shift = month_number(1999, 12) - 2640
    is_present, nothing = opop[:, 12] == 0, np.zeros(len(opop), np.int8)
    relatives = Relatives(
        year=2000,
        sex=opop[:, 1].astype(np.int8),
        born=opop[:, 4] + shift,
        died=np.where(is_present, NO_DATE, opop[:, 12] + shift),
        entered=np.full(len(opop), NO_DATE, np.int32),
        is_present=is_present,
        mother=opop[:, 5] - 1,
        father=opop[:, 6] - 1,
        spouse=nothing - 1,
        household=opop[:, 0],
        **dict.fromkeys(("marital_status", "group", "is_head", "unrelated"), nothing),
    )
    table = count_kin(relatives).tables()["kin_by_age"].query("sex == 'both'")
    expected = pd.read_csv(folder / "measures.csv", index_col=0).squeeze().filter(like="kin_")
    names = {"aunts_uncles": ("aunts and uncles", "living")}
    names |= {"mother": ("parents", "living_female"), "father": ("parents", "living_male")}
    assert len(expected) == 32
    for measure, value in expected.items():
        name, low, high = measure.removeprefix("kin_").rsplit("_", 2)
        kind, column = names.get(name, (name, "living"))
        cells = table[(table["kin"] == kind) & table["age"].between(int(low), int(high))]
        mean = (cells[column] * cells["persons"]).sum() / cells["persons"].sum()
        assert mean == pytest.approx(value, abs=1e-5), measure
