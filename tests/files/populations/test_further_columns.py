"""A population file's further columns, and the notes on reading one."""

import json
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

from famsim_abm import FamsimModel, InputError, Person, Results, Scenario
from famsim_abm.files.populations.population_file import (
    read_population,
    write_population,
    write_population_part,
)
from famsim_abm.population.founding import founding_couples
from tests.files.populations.test_population_file import TYPED

COLUMNS = {
    "years": pd.array([0, -3, None, 2**55 + 1], "Int64"),
    "land": pd.array([1.0, -0.1 - 0.2, 1.234, None], "Float64"),
    "reads": pd.array([True, None, False, True], "boolean"),
    "code": pd.array(["007", "1.10", "1,2", "NA"], "string"),
    "=name, in full": pd.array(["=1+1", "'=2", 'é, "b"\nc', None], "string"),
    "शिक्षा": pd.array(["-5", "2", "3", "4"], "string"),
}


def with_columns(columns, couples=2):
    people = founding_couples(couples, 1950)
    return replace(people, extra=pd.DataFrame(columns, index=people.rows["person"].copy()))


def typed(tmp_path, header, cells, separator=","):
    lines = TYPED.replace(",", separator).splitlines()
    path = tmp_path / "p.csv"
    rows = zip(lines, [header, *cells], strict=True)
    path.write_text("".join(f"{line}{separator}{cell}\n" for line, cell in rows), encoding="utf-8")
    return read_population(path)


def in_typed_order(population, name):
    values = population.to_frame().sort_values("source_person")[name]
    return [None if pd.isna(value) else value for value in values]


@pytest.mark.parametrize(
    ("name", "write"), [("p.csv", write_population), ("p.parquet", write_population_part)]
)
def test_each_type_reads_back_exactly(tmp_path, name, write):
    people = with_columns(COLUMNS)
    write(people, tmp_path / name)
    again = read_population(tmp_path / name)
    pd.testing.assert_frame_equal(again.extra_by_row(), people.extra_by_row(), check_exact=True)
    assert again.notes == ()


def test_text_and_headers_stay_text_in_a_spreadsheet_and_numbers_stay_numbers(tmp_path):
    write_population(with_columns(COLUMNS), tmp_path / "p.csv")
    cells = pd.read_csv(tmp_path / "p.csv", dtype=str, keep_default_na=False)
    assert list(cells)[-9:] == [
        *("founder", "years", "land", "reads", "code", "'=name, in full", "शिक्षा"),
        *("year", "format"),
    ]
    assert cells["'=name, in full"][:2].tolist() == ["'=1+1", "''=2"]
    assert (cells["years"][1], cells["शिक्षा"][0]) == ("-3", "'-5")


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1,5", "2", "NA", "1.200,25"], [1.5, 2, None, 1200.25]),
        (["007", "1,5", "3", ""], ["007", "1,5", "3", None]),
        (["1.250", "20", "3", "4"], ["1.250", "20", "3", "4"]),
    ],
)
def test_a_file_with_semicolons_has_its_own_numbers(tmp_path, cells, values):
    assert in_typed_order(typed(tmp_path, "land", cells, ";"), "land") == values


@pytest.mark.parametrize(
    ("header", "meant"), [("weight_kg", "weight"), ("height", "weight"), ("groups", "group")]
)
def test_a_name_near_an_absent_column_is_kept_with_a_note(tmp_path, header, meant):
    people = typed(tmp_path, header, "1234")
    assert in_typed_order(people, header) == [1, 2, 3, 4]
    assert (set(people.rows["weight"]), people.groups) == ({1}, ())
    (note,) = people.notes
    assert f"{header!r} was not read as {meant!r}" in note


def test_a_name_near_a_missing_required_column_is_refused(tmp_path):
    (tmp_path / "p.csv").write_text(TYPED.replace("guardian", "guardians"))
    with pytest.raises(InputError, match="Did you mean 'guardian'"):
        read_population(tmp_path / "p.csv")


def test_repeated_and_nameless_columns_are_left_out_with_a_note(tmp_path):
    people = typed(tmp_path, "note,Note,", ["a,b,c"] * 4)
    assert people.extra.to_dict("list") == {"note": ["a"] * 4}
    assert people.notes == (
        "p.csv: a second column called 'Note' was left out.",
        "p.csv: a column without a header was left out.",
    )


@pytest.mark.parametrize(
    ("first", "second", "dtype", "values"),
    [
        (["1", "2"], ["007", "x"], "string", ["1", "2", "007", "x"]),
        ([1, 2], [0.5, 3.0], "Float64", [1, 2, 0.5, 3]),
        ([1, 2], ["x", "y"], "string", ["1", "2", "x", "y"]),
        ([None, None], [True, False], "boolean", [None, None, True, False]),
        (None, [2**55 + 1, 2], "Int64", [None, None, 2**55 + 1, 2]),
        ([1, "x"], [[1], [2]], "string", ["1", "x", "[1]", "[2]"]),
    ],
)
def test_parts_whose_columns_differ_in_type(tmp_path, first, second, dtype, values):
    people = founding_couples(2, 1950)
    for number, cells in enumerate([first, second]):
        part = people.select(slice(2 * number, 2 * number + 2))
        extra = cells and pd.DataFrame({"own": cells}, index=part.rows["person"].copy())
        write_population_part(replace(part, extra=extra), tmp_path / f"{number}.parquet")
    found = read_population(tmp_path).to_frame()["own"]
    pd.testing.assert_extension_array_equal(found.array, pd.array(values, dtype))


def test_womens_fields_on_a_man_are_cleared_and_every_reader_says_so(famsim):
    lines = TYPED.replace("married,2,,,", "married,2,,3,1").splitlines()
    cells = ["age_at_last_birth,format", "30,1", "30,1", ",1", "40,1"]
    Path("p.csv").write_text("".join(f"{a},{b}\n" for a, b in zip(lines, cells, strict=True)))
    people = read_population("p.csv")
    assert in_typed_order(people, "children_ever_born") == [0, 3, 0, 5]
    assert in_typed_order(people, "sons_ever_born") == [0, 2, 0, 1]
    assert in_typed_order(people, "age_at_last_birth") == [None, 30, None, 40]
    assert len(people.notes) == 3
    assert "cleared for 1 man (the first at line 2, column 'children_ever_born')" in people.notes[0]

    assert json.loads(famsim("describe", "p.csv", "--json").out)["notes"] == list(people.notes)
    Path("s.toml").write_text(
        'start = { population = "p.csv", year = 2000 }\n[[period]]\nyears = 1'
    )
    assert "is for women only" in famsim("run", "s.toml", "-o", "out", "--no-report").out
    assert set(people.notes) <= set(Results.load("out").notes)


def test_a_field_of_numbers_reads_thousands_separators_unless_they_read_two_ways(tmp_path):
    class Earner(Person):
        income: float = 0.0

    stated = {
        "start": {"population": str(tmp_path / "p.csv"), "year": 2000},
        "period": [{"years": 1}],
    }
    typed(tmp_path, "income", ['"1,250.5"', "1.10", "007", '"1,000,000"'])
    model = FamsimModel(Scenario.from_dict(stated), person_class=Earner)
    assert sorted(person.income for person in model.persons) == [1.1, 7, 1250.5, 1e6]
    typed(tmp_path, "income", ['"1,250"', "1", "2", "3"])
    with pytest.raises(InputError, match="'1,250' cannot be read as float"):
        FamsimModel(Scenario.from_dict(stated), person_class=Earner)
