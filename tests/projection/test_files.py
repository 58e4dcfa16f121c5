"""Files laid out as the UN publishes them, with invented figures."""

import pytest
from openpyxl import Workbook

from famsim_abm import InputError
from famsim_abm.files.households_file import household_table
from famsim_abm.projection.data_files import DataFiles
from famsim_abm.projection.demography import read_demography
from famsim_abm.projection.observations import observations_of, to_fit
from tests.files import un_headers

PLACES = {901: "Northland", 902: "Southland"}


def write(path, whole_header, header, rows):
    lines = [f"LocID,Location,Variant,Time,{header}"]
    for code, name in PLACES.items():
        for year in range(2000, 2011):
            lines += [f"{code},{name},Medium,{year},{row}" for row in rows(code - 900, year)]
    path.write_text(un_headers.whole("\n".join(lines), whole_header))


@pytest.fixture
def folder(tmp_path):
    write(
        tmp_path / "a.csv",
        un_headers.INDICATORS,
        "TPopulation1Jan,TPopulation1July,TFR,SRB,LEx,LExMale,LExFemale",
        lambda n, year: [f"{900 * n},{1000 * n},{n + 1},105,70,68,72"],
    )
    groups = [(f"{age}-{age + 4}", age, 5) for age in range(0, 100, 5)] + [("100+", 100, -1)]
    write(
        tmp_path / "b.csv",
        un_headers.POPULATION,
        "MidPeriod,AgeGrp,AgeGrpStart,AgeGrpSpan,PopMale,PopFemale,PopTotal",
        lambda n, year: [f"{year}.5,{a},{b},{c},{n},{2 * n},{3 * n}" for a, b, c in groups],
    )
    (tmp_path / "prices.csv").write_text("item,price\nrice,3\n")
    book = Workbook()
    book.active.append(["Database on Household Size and Composition"])
    sheet = book.create_sheet("HH size and composition 2022")
    heads = ["Under age 20 years", "Aged 65 years or over"]
    for row in (
        ["Households, invented"],
        [],
        [None] * 5
        + ["Households by size", None, None, None]
        + ["Households by age of head", None, "Households with at least one member", None],
        [
            *("Country or area", "ISO Code", "Data source category", "Reference date (dd/mm/yyyy)"),
            *("Average household size (number of members)", "1 member", "2-3 members"),
            *("4-5 members", "6 or more members", *heads, *heads),
        ],
        ["North", 901, "DHS", "01/07/2001", 3, 20, 40, 30, 10, 1, 20, 50, 30],
        ["South", 902, "DHS", "19/10/2002", 4, 10, 30, 40, 20, 2, 15, 60, 25],
        ["South", 902, "DYB", "01/07/2005", 3.8, *[".."] * 8],
    ):
        sheet.append(row)
    book.save(tmp_path / "households.xlsx")
    return tmp_path


@pytest.mark.parametrize("country", ["South", "Southland", "902"])
def test_files_are_known_by_their_headers_and_joined_by_the_code(folder, country):
    notes, path = [], folder / "households.xlsx"
    files, table = DataFiles([folder], path), household_table(path)
    place = files.place(country, table)
    (seen,) = to_fit(
        observations_of(table, place, notes.append), path, None, None, notes.append
    ).itertuples()
    assert (seen.year, seen.mean_size, seen.size_4_5, seen.head_65plus) == (2002, 4, 40, 15)

    demography = read_demography(files, place, 2002, 2010, notes.append)
    assert demography.fertility[2005].total == 3
    assert demography.life_tables[2005][1].life_expectancy == pytest.approx(72, abs=0.01)
    assert demography.persons[2005][:, [0, -1]].tolist() == [[2000, 8000], [4000, 16000]]
    assert demography.total_in(2005) == pytest.approx(2e6)
    assert "These files were of no use: 'prices.csv'." in notes
    assert any("Coale and Demeny" in note for note in notes)


def test_a_population_alone_is_not_enough(folder):
    files = DataFiles([folder / "b.csv"], folder)
    with pytest.raises(InputError, match="The least is an indicator file"):
        read_demography(files, files.place("Southland", None), 2002, 2010, print)


def test_a_file_that_has_the_country_twice_is_not_passed_over(folder):
    (folder / "c.csv").write_text(
        "ISO3,country,year,smam_male,smam_female\nSLA,Southland,2000,25,22\nSLB,Southland,2005,26,23"
    )
    files = DataFiles([folder], folder)
    with pytest.raises(InputError, match="names several places"):
        files.of(files.place("Southland", None), print)


def test_a_table_of_regions_with_single_sizes_in_proportions(tmp_path):
    path = tmp_path / "seen.csv"
    path.write_text(
        "state,mean_size,size_1,size_2,size_3,size_4,size_5,size_6_8,size_9plus\n"
        "Hills,4,0.1,0.1,0.2,0.2,0.2,0.15,0.05\n"
        "Coast,4.5,0.05,0.1,0.15,0.2,0.2,0.25,0.05\n"
    )
    table = household_table(path)
    seen = observations_of(table, DataFiles([], path).place("Coast", table), print, 2011).iloc[0]
    assert seen["size_1":"size_6plus"].tolist() == pytest.approx([5, 25, 40, 30])
    assert seen["year"] == 2011
