from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from famsim_abm.core.codes import UNKNOWN, Origin
from famsim_abm.core.errors import InputError
from famsim_abm.files.csv_text import write_csv
from famsim_abm.files.populations import population_file
from famsim_abm.files.populations.population_file import (
    read_population,
    write_population,
    write_population_part,
)
from famsim_abm.population.founding import founding_couples, with_groups, with_ranks

TYPED = """\
household,person,generation,age,sex,marital_status,spouse,guardian,children_ever_born,sons_ever_born
A,1,1,50,male,married,2,,,
A,2,1,45,female,married,1,1,3,2
A,3,2,20,male,never married,,2,,
B,4,1,70,female,widowed,,,5,1
"""


@pytest.fixture
def population():
    people = with_groups(with_ranks(founding_couples(6, 1950), 1), {"=x": 1, "NA": 1}, 1)
    rows = people.rows.copy()
    rows["weight"] = np.repeat([0.1 + 0.2, 1 / 3, 1.234, 1e-7, 12345678.9, 0], 2)
    sources = pd.DataFrame(
        {"source_household": ["007", "=1+1", "'a", 'é, "b"'], "source_person": list("1234")},
        index=rows["person"][:4],
    )
    return replace(people, rows=rows, sources=sources)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "population.csv"


def test_everything_round_trips_to_the_same_bytes(population, path, tmp_path):
    write_population(population, path)
    again = read_population(path)
    assert again == population
    assert again.sources.to_dict() == population.sources.to_dict()
    write_population(again, tmp_path / "again.csv")
    assert (tmp_path / "again.csv").read_bytes() == path.read_bytes()
    assert ",=" not in path.read_text(encoding="utf-8")
    assert read_population(tmp_path) == population


def test_the_file_is_the_frame_with_year_and_format(population, path):
    write_population(population, path)
    frame = population.to_frame().assign(year=1950, format=1)
    write_csv(frame, path.with_name("plain.csv"), float_format=None)
    assert path.read_bytes() == path.with_name("plain.csv").read_bytes()


def test_slices_do_not_show(population, path, monkeypatch):
    write_population(population, path)
    whole = path.read_bytes()
    monkeypatch.setattr(population_file, "ROWS_AT_ONCE", 5)
    write_population(population, path)
    assert path.read_bytes() == whole


def test_no_year_and_no_sources_stay_so(path):
    write_population(replace(founding_couples(2, 1), year=None), path)
    again = read_population(path)
    assert (again.year, again.sources, again.groups) == (None, None, ())


def test_shuffled_and_saved_by_a_spreadsheet(population, path):
    write_population(population, path)
    cells = pd.read_csv(path, dtype=str, keep_default_na=False).sample(frac=1, random_state=1)
    cells["weight"] = cells["weight"].str.replace(".", ",").str.upper()
    cells = cells.replace({"False": "FALSCH"})
    cells.to_csv(path, sep=";", index=False, encoding="utf-8-sig", lineterminator="\r\n")
    assert read_population(path) == population


def test_an_empty_population_is_a_header(population, path):
    write_population(population.select(slice(0)), path)
    assert path.read_text().count("\n") == 1
    with pytest.raises(InputError, match="population is empty"):
        read_population(path)


def test_a_typed_file_gets_the_documented_defaults(path):
    path.write_text(TYPED)
    frame = (typed := read_population(path)).to_frame().set_index("source_person").sort_index()
    assert frame["marriages"].tolist() == [1, 1, 0, 1]
    assert frame.loc["3", "guardian"] == frame.loc["2", "person"]
    assert frame["founder"].equals(frame["household"])
    assert set(typed.rows["weight"]) == {1}
    assert set(typed.rows["origin"]) == {Origin.IMPORTED}
    assert set(typed.rows["age_at_last_birth"]) == {UNKNOWN}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("20,male", ",male", "line 4, column 'age': the value is missing"),
        ("20,male", "20.5,male", "line 4, column 'age': '20.5' is not a whole number"),
        ("20,male", "65556,male", "line 4, column 'age': '65556' is out of range"),
        ("20,male", "110,male", "line 4, column 'age': age is outside 0 to 109"),
        ("widowed", "widwed", "line 5, column 'marital_status': .*Did you mean 'widowed'"),
        ("married,2,", "married,9,", "line 2, column 'spouse': the spouse, '9', is not in the"),
        ("married,,2", "married,,4", "line 4, column 'guardian': .*'4', is in another household"),
        ("B,4", "B,3", "line 5, column 'person': the id appears twice"),
        (",,,5,1", ",,,,1", "line 5, column 'children_ever_born': the value is missing"),
        ("sons_ever_born", "notes", "line 3.*needs the column 'sons_ever_born'"),
        ("sons_ever_born", "wieght", "line 1: 'wieght' .*Did you mean 'weight'"),
        ("sons_ever_born", "year", "line 5, column 'year': the year is '1' here, and 2 above"),
        ("guardian", "notes", "line 1: the column 'guardian' is missing"),
    ],
)
def test_bad_input_names_place_and_cause(path, old, new, message):
    path.write_text(TYPED.replace(old, new))
    with pytest.raises(InputError, match=f"population.csv: {message}"):
        read_population(path)


def test_a_newer_format_is_refused_whatever_its_columns(path):
    path.write_text("who,format\nx,2\n")
    with pytest.raises(InputError, match=r"format 2.*upgrade"):
        read_population(path)


def test_a_roster_is_sent_to_import(path):
    path.write_text("hhid,age,sex\n1,30,male\n")
    with pytest.raises(InputError, match="famsim import"):
        read_population(path)


def test_a_household_past_the_limit_is_refused(path):
    path.write_text(TYPED + "".join(f"B,x{n},2,9,male,never_married,,4,,\n" for n in range(1000)))
    with pytest.raises(InputError, match="'B' has more than the limit of 1,000"):
        read_population(path)


def test_parts_read_as_one_population(population, tmp_path):
    pytest.importorskip("pyarrow")
    folder = tmp_path / "population"
    folder.mkdir()
    for number, part in enumerate((slice(0, 2), slice(2, 12), slice(0))):
        write_population_part(population.select(part), folder / f"part-{number}.parquet")
    assert read_population(tmp_path) == read_population(folder) == population
    assert read_population(folder).sources.to_dict() == population.sources.to_dict()
    assert len(pd.read_parquet(folder)) == 12

    write_population_part(population.select(slice(0, 2)), folder / "copy.parquet")
    with pytest.raises(InputError, match=r"do not fit together.*appears twice"):
        read_population(folder)
    (folder / "copy.parquet").write_text("cut short")
    with pytest.raises(InputError, match=r"copy\.parquet: the Parquet file cannot be read"):
        read_population(folder)


def test_a_folder_without_a_population(tmp_path):
    with pytest.raises(InputError, match="holds no population"):
        read_population(tmp_path)
