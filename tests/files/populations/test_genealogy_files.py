import re
from dataclasses import replace
from io import StringIO

import numpy as np
import pandas as pd
import pytest

from famsim_abm.core.codes import UNKNOWN
from famsim_abm.core.dates import NO_DATE
from famsim_abm.core.errors import InputError
from famsim_abm.files.csv_text import write_csv
from famsim_abm.files.populations.genealogy_file import FILE_STEMS, genealogy_frame, write_genealogy
from famsim_abm.files.populations.population_file import (
    parts_writer,
    read_population,
    write_population,
)
from famsim_abm.population.genealogy import TABLES, Genealogy
from famsim_abm.population.invariants import first_genealogy_breach, first_rule_breach
from tests.files.typed_genealogy import FILES, id_of, key, write_typed

MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split()  # noqa: SIM905


@pytest.fixture(scope="module")
def population(tmp_path_factory):
    return read_population(write_typed(tmp_path_factory.mktemp("typed")))


def save(population, folder):
    folder.mkdir(exist_ok=True)
    write_population(population, folder / "population.csv")
    write_genealogy(population, folder)
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def edited(population, table, row_of, **cells):
    tables = {name: getattr(population.genealogy, name).copy() for name in TABLES}
    for column, value in cells.items():
        tables[table][column][row_of(tables[table])] = value
    return replace(population, genealogy=Genealogy(**tables))


def named(name):
    return lambda rows: rows["person"] == key(name)


def without(*columns):
    def drop(text):
        return pd.read_csv(StringIO(text), dtype=str).drop(columns=[*columns]).to_csv(index=False)

    return drop


def test_a_typed_genealogy_is_read_as_meant(population):
    persons = genealogy_frame(population, "persons").set_index("person")
    bea = persons.loc[id_of("Bea")]
    assert (bea.born, bea.mother, bea.inherited_multiplier) == ("1951-03", id_of("Ada"), 1.234)
    assert population.genealogy.persons["born"][4] == 1951 * 12 + 2
    assert population.groups == ("=vale", "hill", "town")  # only the dead Abe was of the town
    assert population.to_frame()["group"].value_counts().to_dict() == {
        "hill": 5,
        "=vale": 2,
        "town": 0,
    }
    reasons = genealogy_frame(population, "unions")["end_reason"]
    assert reasons.tolist() == ["death", "divorce", np.nan]
    assert population.notes == ()


def test_the_files_round_trip_and_are_the_frames(population, tmp_path):
    written = save(population, tmp_path / "a")
    again = read_population(tmp_path / "a" / "population.csv")
    assert again == population
    assert save(again, tmp_path / "b") == written
    for table, stem in FILE_STEMS.items():
        text = StringIO()
        write_csv(genealogy_frame(population, table).assign(format=1), text, float_format=None)
        assert written[f"{stem}.csv"].decode() == text.getvalue()
    assert written["unions.csv"].startswith(b"wife,husband,start,end,end_reason,")


def test_no_groups_no_unions_and_years_before_1_round_trip(population, tmp_path):
    part = population.select(population.rows["person"] == key("Ivy"))
    rows, circle = part.rows.copy(), population.genealogy.of_circle(1)
    rows["group"], persons = UNKNOWN, circle.persons.copy()
    persons["group"] = 0
    for column in (c for c, field in TABLES["persons"][0].items() if field.is_date):
        persons[column][persons[column] != NO_DATE] -= 12 * 1990
    early = replace(part, rows=rows, year=10, groups=(), genealogy=replace(circle, persons=persons))
    written = save(early, tmp_path)
    assert set(written) == {"population.csv", "genealogy.csv", "unions.csv"}
    assert b",'-0051-04," in written["genealogy.csv"]
    assert read_population(tmp_path) == early


def test_parquet_parts_hold_the_same(population, tmp_path):
    write = parts_writer(tmp_path / "population")
    is_ivy = population.rows["person"] == key("Ivy")
    for number, rows in enumerate((~is_ivy, is_ivy)):
        circle = population.genealogy.of_circle(number)
        write(number, replace(population.select(rows), genealogy=circle))
    assert read_population(tmp_path) == read_population(tmp_path / "population") == population
    for table, stem in FILE_STEMS.items():
        stored = pd.read_parquet(tmp_path / stem).drop(columns="format")
        frame = genealogy_frame(population, table)
        assert stored.to_csv(index=False) == frame.to_csv(index=False)


@pytest.mark.parametrize(
    "form",
    [
        lambda year, month: f"{MONTHS[month - 1]}-{year % 100:02d}",  # as Excel shows and saves it
        lambda year, month: f"{month}/1/{year}",
        lambda year, month: f"01.{month:02d}.{year}",
        lambda year, month: f"{year}-{month:02d}-01 00:00:00",
    ],
)
def test_dates_that_a_spreadsheet_saved_are_read_with_a_note(population, tmp_path, form):
    def respelt(text):
        return re.sub(r"(\d{4})-(\d\d)", lambda date: form(int(date[1]), int(date[2])), text)

    again = read_population(write_typed(tmp_path, genealogy=respelt, unions=respelt))
    assert again == population
    assert [note.partition(": dates in")[0] for note in again.notes] == [
        "genealogy.csv",
        "unions.csv",
    ]


def test_a_lost_century_is_refused_where_two_would_fit(tmp_path):
    def later(text):
        return re.sub(r"\b(19|20)\d\d\b", lambda year: str(int(year[0]) + 100), text)

    changes = dict.fromkeys(FILES, later)
    changes["unions"] = lambda text: later(text).replace("2072-04", "Apr-72")
    with pytest.raises(InputError, match=r"line 3, column 'start': 'Apr-72' has lost its century"):
        read_population(write_typed(tmp_path, **changes))


def test_absent_columns_are_derived_with_a_note(population, tmp_path):
    derived = ("origin", "entered", "left", "status_since", "group_since", "last_birth", "waiting")
    again = read_population(
        write_typed(
            tmp_path,
            population=without("year"),
            genealogy=without("circle", "group", "inherited_multiplier", *derived),
            unions=without("order", "group", "circle"),
            group_moves=without("order", "circle"),
        )
    )
    persons = genealogy_frame(again, "persons").set_index("person")
    bea, cy, hal = (persons.loc[id_of(name)] for name in ("Bea", "Cy", "Hal"))
    assert (bea.status_since, bea.last_birth, bea.group) == ("1985-06", "1980-10", "hill")
    assert (cy.status_since, cy.group_since, cy.entered) == ("1978-09", "1979-01", "1949-12")
    assert (hal.left, hal.origin) == ("1999-12", "born")
    assert again.genealogy.unions["order"].tolist() == [1, 1, 2]
    assert (again.year, again.genealogy.circle_count) == (2000, 1)
    assert len(again.notes) == 4
    assert "last_birth is that of the youngest child listed" in again.notes[1]


def test_households_take_their_heads_groups_if_the_population_has_none(population, tmp_path):
    assert read_population(write_typed(tmp_path, population=without("group"))) == population


@pytest.mark.parametrize(
    ("file", "old", "new", "expected"),
    [
        ("genealogy", "Hal,", "Abe,", "genealogy.csv: line 7, column 'person': the id appears"),
        ("genealogy", "1953-11,,Ada", "1953-11,,Zoe", "line 7, column 'mother': the mother, 'Zoe'"),
        ("genealogy", "1953-11,,Ada", "1953-11,,Cy", "the mother, 'Cy', is not female"),
        ("genealogy", "1953-11,,Ada", "1953-11,,Ivy", "the mother, 'Ivy', is in another circle"),
        ("genealogy", "1953-11,,Ada", "1953-11,,Dot", "'Dot', was not born before the child"),
        ("genealogy", "Una,female,,,", "Una,female,,,Ivy", "line 10, column 'born': is needed"),
        ("genealogy", "Una,female,,", "Una,female,,1938-01", "1939-04 is after the mother's death"),
        ("genealogy", "imported,1,,", "imported,-1,,", "line 10, column 'circle': circle is out"),
        ("genealogy", "imported,1,,", "imported,2000000000,,", "circle is outside 0 to 99999"),
        ("genealogy", "1975-12", "2000-01", "line 7, column 'left': 2000-01 is not before"),
        ("genealogy", "1975-12", "1950-01", "1950-01 is before this person was born"),
        ("genealogy", "1975-12", "", "line 7, column 'person': has neither died nor left"),
        ("genealogy", "1975-12", "27729", "'27729' is not a year and a month"),
        ("genealogy", "1975-12", "1975-13", "has no month 13"),
        ("genealogy", "1975-12", "3/12/1975", "either the day or the month first"),
        ("genealogy", "1980-10,,Bea", "1980-10,1999-01,Bea", "died in 1999-01, but is in the"),
        ("genealogy", "Ivy,female", "Ivy,male", "line 11, column 'sex': the population gives"),
        ("genealogy", "Gil,male,1980-10", "Gil,male,1979-12", "does not give the age"),
        ("genealogy", "Gil,male,1980-10", "Gil,male,", "born is needed for someone who is present"),
        ("genealogy", "Gil,", "Jon,", "population.csv: line 5, column 'person': 'Gil' has no row"),
        ("genealogy", "1.234", "-1", "the multiplier must be 0 or more"),
        ("genealogy", ",=vale,", ",hill,", "heads a household that is of another group"),
        ("genealogy", ",town,", ",,", "line 2, column 'group': the group is missing"),
        ("genealogy", "born,died", "born,dead", "no column is called 'died'"),
        ("population", "C,Ivy,1,60,female,never_married,,", "A,Ivy,1,60,female,never_married,,Ada",
         "the household's members are in different circles"),
        ("unions", "1972-04,1978-09", "1972-04,1986-01", "line 4, column 'wife': the wife, 'Bea'"),
        ("unions", "1972-04,1978-09", "1979-04,1978-09", "1978-09 is before the union began"),
        ("unions", "1972-04", "1950-01", "1950-01 is before the wife was born"),
        ("unions", "1990-02,death", ",", "the union has no end, but the husband has died"),
        ("unions", "1990-02", "1991-02", "1991-02 is after the husband's death"),
        ("unions", "death", "", "end and end_reason must both be given"),
        ("unions", ",,,2", ",,,1", "the wife has two unions of this order"),
        ("unions", "Bea,Ed", "Bea,", "the husband is missing"),
        ("unions", "Bea,Ed", "Dot,Ed", "in the population 'Ed' is not the wife's spouse"),
        ("unions", "1985-06,,", "1985-06,1999-01,divorce", "population.csv: line 3, column 'spou"),
        ("group_moves", "1979-01", "1940-01", "group_moves.csv: line 2, column 'month': 1940-01"),
        ("group_moves", "1979-01", "", "the month is missing"),
    ],
)  # fmt: skip
def test_a_genealogy_that_does_not_fit_is_refused(tmp_path, file, old, new, expected):
    write_typed(tmp_path, **{file: lambda text: text.replace(old, new, 1)})
    with pytest.raises(InputError) as refusal:
        read_population(tmp_path)
    assert expected in str(refusal.value)
    assert str(refusal.value).endswith("genealogy.csv, a run starts from the population alone.")
    (tmp_path / "genealogy.csv").unlink()
    assert read_population(tmp_path).genealogy is None


def test_a_genealogy_needs_its_unions_and_goes_only_with_population_csv(tmp_path):
    (write_typed(tmp_path) / "unions.csv").unlink()
    with pytest.raises(InputError, match=r"needs unions\.csv"):
        read_population(tmp_path)
    other = read_population((tmp_path / "population.csv").rename(tmp_path / "people.csv"))
    assert other.genealogy is None
    assert other.notes[0].startswith("genealogy.csv was not read")


@pytest.mark.parametrize(("column", "value"), [("sex", 2), ("origin", -3), ("group", 3)])
def test_numbers_that_no_file_can_hold_are_found_too(population, column, value):
    breach = first_genealogy_breach(edited(population, "persons", named("Hal"), **{column: value}))
    assert (breach.person, breach.column) == (key("Hal"), column)


def test_births_inside_the_interval_are_found_unless_they_were_not_simulated(population):
    assert first_rule_breach(population, 32) is None  # from 1951-03 to 1953-11
    assert first_rule_breach(population, 33).person == key("Hal")
    assert first_rule_breach(edited(population, "persons", named("Hal"), entered=0), 33) is None


@pytest.mark.parametrize(
    ("wife", "husband", "eds_father", "expected"),
    [
        ("Bea", "Cy", None, "former husband"),
        ("Bea", "Hal", None, "closer kin"),
        ("Dot", "Gil", None, "closer kin"),  # half-siblings
        ("Ada", "Gil", None, "closer kin"),
        ("Dot", "Ed", "Hal", "first cousin"),
        ("Dot", "Ed", None, None),  # a stepfather
    ],
)
def test_barred_weddings_are_found(population, wife, husband, eds_father, expected):
    if eds_father:
        population = edited(population, "persons", named("Ed"), father=key(eds_father))
    wed = edited(population, "unions", lambda _: -1, wife=key(wife), husband=key(husband))
    breach = first_rule_breach(wed, 0)
    assert expected in breach.cause if expected else breach is None


@pytest.mark.parametrize("name", ["genealogy.CSV", "Unions.csv", "group_moves.CSV"])
def test_a_file_is_found_whatever_the_case_of_its_name(population, tmp_path, name):
    save(population, tmp_path)
    (tmp_path / name.lower()).rename(tmp_path / name)
    assert read_population(tmp_path) == population


def test_a_group_in_two_spellings_is_noted(population, tmp_path):
    save(population, tmp_path)
    moves = tmp_path / "group_moves.csv"
    moves.write_text(moves.read_text().replace("hill", "Hill"))
    assert read_population(tmp_path).notes == (
        "The genealogy's groups 'Hill' and 'hill' are spelt almost alike, and were kept apart.",
    )
