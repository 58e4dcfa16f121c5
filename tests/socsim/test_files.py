"""SOCSIM's population files: reading, checking, and to and from a closed population."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from famsim_abm import InputError, socsim
from famsim_abm.core.dates import date_text
from famsim_abm.files.socsim.tables import keys_of
from famsim_abm.measures.kinship import kin_by_person
from famsim_abm.population.invariants import first_breach, first_genealogy_breach

# 2 marries 1, bears 4 and 5, divorces, marries 3 and bears 6, who dies. 8 was the wife of 3.
OPOP = """\
1 0 1 3 700 0 0 0 0 5 1 2 0 0
2 1 2 3 720 0 0 0 0 6 3 4 0 1.25
3 0 1 3 690 0 0 0 0 6 3 4 0 0
4 1 1 3 970 2 1 0 0 0 0 1 0 0.5
5 0 1 3 1010 2 1 4 4 0 0 1 0 0
6 1 2 3 1150 2 3 5 0 0 0 1 1200 2
8 1 1 3 700 0 0 0 0 0 2 4 1050 0.75
"""
OMAR = """\
1 2 1 960 1080 2 0 0
2 8 3 980 1050 3 0 0
3 2 3 1120 0 16 1 2
"""
OTX = """\
2 1130 1 2 0
3 1100 2 1 0
3 900 1 2 -1
"""
TEXTS = {"opop": OPOP, "omar": OMAR, "otx": OTX}


def read(folder, **texts):
    for kind, text in (TEXTS | texts).items():
        (folder / f"in.{kind}").write_bytes(text if isinstance(text, bytes) else text.encode())
    return socsim.read_files(folder / "in")


def with_cell(kind, line, column, value):
    rows = [row.split() for row in TEXTS[kind].splitlines()]
    rows[line - 1][column - 1] = str(value)
    return {kind: "\n".join(map(" ".join, rows))}


def check(population):
    assert first_breach(population) is None
    assert first_genealogy_breach(population) is None


def by_pid(population, files, pids):
    return population.to_frame().set_index("person").loc[files.person_ids[pids]].set_axis(pids)


def test_a_family_is_housed_and_described(tmp_path):
    files = read(tmp_path)
    population = socsim.to_population(files, last_year=2000)
    check(population)
    rows, ids = by_pid(population, files, [1, 2, 3, 4, 5]), files.person_ids
    assert population.year == 2001 and population.groups == ("1", "2")
    assert rows["age"].tolist() == [41, 40, 42, 19, 15]
    assert pd.factorize(rows["household"])[0].tolist() == [0, 1, 1, 2, 1]
    assert (rows["guardian"][2], rows["guardian"][5]) == (ids[3], ids[2])
    assert rows["group"][2] == "1"  # her husband's, who is head
    assert rows["generation"].tolist() == [1, 1, 1, 2, 2]
    assert rows["marriages"].tolist() == [1, 2, 2, 0, 0]
    # Month 1200 is December 2000, so she married in December 1980 and last bore in October 1996.
    her = ["children_ever_born", "sons_ever_born", "age_at_first_marriage", "age_at_last_birth"]
    assert rows.loc[2, her].tolist() == [3, 1, 20, 35]
    starts = population.genealogy.unions["start"]
    assert [date_text(month) for month in starts.tolist()] == ["1980-12", "1982-08", "1994-04"]


def test_each_persons_clocks_start_at_their_latest_change(tmp_path):
    files = read(tmp_path)
    persons = socsim.to_population(files, last_year=2000).genealogy.persons

    def dates(column, pids):
        by_key = dict(zip(persons["person"].tolist(), persons[column].tolist(), strict=True))
        return [date_text(by_key[key]) for key in keys_of(np.array(pids)).tolist()]

    # Month 1200 is December 2000. 1 divorced in month 1080, 2 married in 1120, 4 was born in 970.
    assert dates("status_since", [1, 2, 4]) == ["1990-12", "1994-04", "1981-10"]
    # 2 last changed her group in month 1130, and 3 in 1100.
    assert dates("group_since", [2, 3, 4]) == ["1995-02", "1992-08", "1981-10"]
    assert dates("last_birth", [2]) == ["1996-10"]


def test_a_population_is_written_back_as_it_was_read(tmp_path):
    files = read(tmp_path)
    socsim.from_population(socsim.to_population(files, 2000), files, 2001).write_into(tmp_path)
    assert {kind: (tmp_path / f"result.{kind}").read_text() for kind in TEXTS} == TEXTS


def test_without_a_start_ids_follow_the_order_of_birth(tmp_path):
    files = socsim.from_population(socsim.to_population(read(tmp_path), 2000))
    # Month 685 was a January, so 684 is taken off.
    assert files.opop["dob"].tolist() == [6, 16, 16, 36, 286, 326, 466]
    assert files.opop[["mom", "nesibm"]].values.tolist()[4:] == [[4, 0], [4, 5], [4, 6]]
    assert "month 1 is 1958-01, and the last is 516" in files.notes[0]


def test_files_are_cut_at_an_earlier_month(tmp_path):
    start = read(tmp_path)
    files = socsim.from_population(socsim.to_population(start, 2000), start, 2001, last_month=1060)
    opop = files.opop.set_index("pid")
    assert opop.index.tolist() == [1, 2, 3, 4, 5, 8]
    assert opop["mstat"].tolist() == [4, 4, 3, 1, 1, 4]
    assert opop["marid"].tolist() == [1, 1, 2, 0, 0, 2]
    assert opop["lborn"].tolist() == [5, 5, 0, 0, 0, 0]
    assert opop["group"].tolist() == [1, 1, 2, 1, 1, 1]
    assert files.omar[["dend", "rend"]].values.tolist() == [[0, 16], [1050, 3]]
    assert files.otx.values.tolist() == [[3, 900, 1, 2, 0]]


@pytest.mark.parametrize(
    "opop",
    [
        b"\xef\xbb\xbf" + OPOP.replace("\n", "\r\n").encode(),
        OPOP.replace(" ", "\t").replace("\n", " \n\n").encode("utf-16"),
        OPOP.replace(" 700 ", " 7e+02 ").rstrip(),
        '"pid" "fem" "group"\n' + OPOP,
    ],
)
def test_files_as_people_save_them(tmp_path, opop):
    assert read(tmp_path, opop=opop).opop.equals(read(tmp_path).opop)


def test_multipliers_and_marriages_may_be_absent(tmp_path):
    (tmp_path / "few.opop").write_text("1 1 1 0 600 0 0 0 0 0 0 0 0\n")
    files = socsim.read_files(tmp_path / "few.opop")
    assert files.opop["fmult"].tolist() == [0] and files.omar.empty and files.otx is None
    assert "There is no few.omar" in files.notes[0]


@pytest.mark.parametrize(
    ("kind", "line", "column", "value", "cause"),
    [
        ("opop", 7, 1, 6, "also on an earlier line"),
        ("opop", 2, 2, 2, "outside 0 to 1"),
        ("opop", 2, 5, "NA", "'NA' is not a number"),
        ("opop", 2, 5, 7.5, "not a whole number"),
        ("opop", 2, 5, "1e30", "not a whole number"),
        ("opop", 4, 6, 99, "no person 99 in in.opop"),
        ("opop", 4, 6, 1, "wrong sex"),
        ("opop", 4, 6, 4, "not a year older"),
        ("opop", 6, 6, 8, "died before the birth"),
        ("opop", 5, 8, 1, "not another child of the same mother"),
        ("opop", 1, 10, 6, "not this person's child"),
        ("opop", 1, 11, 9, "no marriage 9 in in.omar"),
        ("opop", 1, 11, 2, "not this person's"),
        ("opop", 1, 12, 4, "says married"),
        ("opop", 2, 12, 1, "says unmarried"),
        ("opop", 6, 13, 1100, "before the birth"),
        ("omar", 1, 2, 0, "no person 0"),
        ("omar", 1, 3, 4, "wrong sex"),
        ("omar", 2, 5, 1051, "after the wife's death"),
        ("omar", 1, 6, 16, "reason from 2 to 6"),
        ("omar", 3, 7, 2, "not another of the same wife"),
        ("otx", 2, 1, 7, "no person 7"),
    ],
)
def test_a_fault_is_named_with_its_place(tmp_path, kind, line, column, value, cause):
    with pytest.raises(InputError, match=rf"in.{kind}: line {line}, column {column} .*{cause}"):
        read(tmp_path, **with_cell(kind, line, column, value))


def test_other_faults(tmp_path):
    with pytest.raises(InputError, match=r"line 3, column 2 .* still in another marriage"):
        read(tmp_path, **with_cell("omar", 1, 5, 1121))
    with pytest.raises(InputError, match=r"in.opop: line 9: a line has 14 numbers .* this has 2"):
        read(tmp_path, opop=OPOP + "\n9 1\n")
    with pytest.raises(InputError, match="nobody"):
        read(tmp_path, opop="\n")


@settings(max_examples=120)
@given(
    st.sampled_from(["opop", "opop", "omar", "otx"]),
    st.integers(0, 20),
    st.integers(0, 559),
    st.integers(-1, 8) | st.sampled_from([1, 690, 960, 1050, 1120, 1199, 2500]),
)
def test_what_is_accepted_is_a_valid_population(tmp_path, kind, line, column, value):
    rows = TEXTS[kind].splitlines()
    changed = with_cell(kind, 1 + line % len(rows), 1 + column % len(rows[0].split()), value)
    try:
        files = read(tmp_path, **changed)
    except InputError as error:
        assert error.place.startswith("line ")
    else:
        check(socsim.to_population(files))


def test_cohabitation_counts_as_marriage(tmp_path):
    start = read(tmp_path, **with_cell("opop", 2, 12, 5), **with_cell("omar", 1, 6, 4))
    population = socsim.to_population(start, 2000)
    assert population.notes == ("Cohabitation in the starting population counts as marriage.",)
    files = socsim.from_population(population, start, 2001)
    assert (files.opop["mstat"][1], files.omar["rend"][0]) == (4, 4)


def test_whoever_is_past_110_is_taken_to_have_died(tmp_path):
    population = socsim.to_population(read(tmp_path), last_month=690 + 1320)
    check(population)
    assert by_pid(population, read(tmp_path), [2])["marital_status"].tolist() == ["widowed"]
    assert "the 1 living who are older" in population.notes[0]


@pytest.fixture(scope="module")
def sample(outside_data):
    folder = outside_data / "socsim" / "sample_output"
    return socsim.read_files(folder), pd.read_csv(folder / "measures.csv", index_col=0)["value"]


def test_the_measures_of_socsims_own_output(sample):
    files, expected = sample
    obtained = socsim.summary(files, last_month=2640)
    assert obtained.map("{:.6g}".format).to_dict() == expected.map("{:.6g}".format).to_dict()


def test_every_pointer_of_socsims_own_output_is_worked_out_again(sample):
    files = sample[0]
    population = socsim.to_population(files, 2020)
    check(population)
    again = socsim.from_population(population, files, 2021)
    assert again.opop.drop(columns="nev").equals(files.opop.drop(columns="nev"))
    assert again.omar.equals(files.omar)


def test_famsims_kin_from_socsims_own_output(sample):
    files, expected = sample
    population = socsim.to_population(files, 2020)
    young = kin_by_person(population)[population.to_frame()["age"].between(20, 39)]
    for kind in ("siblings", "cousins", "children", "grandparents"):
        assert young[kind].mean() == pytest.approx(expected[f"kin_{kind}_20_39"], rel=1e-5)
