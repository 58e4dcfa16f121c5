"""Choosing among a country's data files, their units, and their faults."""

import re

import openpyxl
import pytest
from pytest import approx

from famsim_abm import InputError
from famsim_abm.projection.data_files import DataFiles
from famsim_abm.projection.demography import read_demography
from tests.files import un_headers

PERIODS = [f"{year}-{year + 5}" for year in range(2010, 2040, 5)]
GROUPS = [*(f"{age}-{age + 4}" for age in range(0, 95, 5)), "95+"]  # 20 of them
AGES = GROUPS[3:10]


def lines(header, pattern, values):
    return "\n".join([header, *(pattern.format(value) for value in values)]) + "\n"


def tfr(value, periods=PERIODS):
    return lines("country,period,tfr", f"Norland,{{}},{value}", periods)


def population(header, male, female=None, years=(2015, 2020, 2025, 2030)):
    rows = (f"{year},{age}" for year in years for age in GROUPS)
    return lines(header, f"Norland,{{}},{male},{female or male}", rows)


def r_file(value, ages=None, columns=PERIODS):
    header = "\t".join(["country_code", "name", *["age"] * bool(ages), *map(str, columns)])
    cells = (
        f"901\tNorland{age and f'{chr(9)}{age}'}" + f"\t{each}" * len(columns)
        for age, each in zip(ages or [""], value, strict=True)
    )
    return "\n".join([header, *cells]) + "\n"


def totals(value, name="population"):
    return lines(f"country,year,{name}", f"Norland,{{}},{value}", range(2015, 2031))


E0 = lines("country,period,e0_male,e0_female", "Norland,{},70,75", PERIODS)
PLAIN = "country,year,age,population_male,population_female"
RESHAPED = "Location,Time,Age,PopMale,PopFemale,LocID"


def with_code(text):
    header, *rows = text.splitlines()
    return "\n".join([header, *(f"{row},901" for row in rows)])


def as_the_uns(value):
    text = with_code(population("Location,Time,AgeGrp,PopMale,PopFemale,LocID", value))
    return un_headers.whole(text, un_headers.POPULATION).replace(",,,20", ",2,Medium,20")


@pytest.fixture
def read(tmp_path):
    """Reads a folder of these files, beside an e0.csv and a births.csv unless they are None."""

    def read(files, country="Norland"):
        for old in tmp_path.glob("*.[ct]*"):
            old.unlink()
        for name, text in ({"e0.csv": E0, "births.csv": tfr(1.8)} | files).items():
            if text is not None:
                (tmp_path / name).write_text(text)
        read.notes = []
        data = DataFiles([tmp_path], tmp_path / "households.csv")
        found = read_demography(data, data.place(country, None), 2020, 2030, read.notes.append)
        read.said = "\n".join(read.notes)
        return found

    return read


@pytest.mark.parametrize(
    ("files", "said"),
    [
        (
            {
                f"tfrproj{v}.txt": r_file([x])
                for v, x in (("High", 2.3), ("Low", 1.3), ("Med", 1.8))
            },
            "tfrprojHigh.txt is of the variant 'High', so the fertility is taken from tfrprojMed",
        ),
        ({"a_high.csv": tfr(2.3), "b.csv": tfr(1.8)}, "a_high.csv is of the variant 'high'"),
        ({"a.csv": tfr(2.3), "principal.csv": tfr(1.8)}, "It is of the medium variant"),
        (
            {
                name: lines("country,variant,period,tfr", f"Norland,{variant},{{}},{x}", PERIODS)
                for name, variant, x in (("a.csv", "Low", 1.3), ("b.csv", "Medium", 1.8))
            },
            "a.csv is of the variant 'Low'",
        ),
        ({"tfr_low.csv": tfr(1.8)}, "by the file's name, the variant 'low' was read"),
        ({"a.csv": tfr(2.3, PERIODS[:3]), "b.csv": tfr(1.8)}, "b.csv was used. It reaches 2030"),
        ({"a.csv": tfr(1.81), "b.csv": tfr(1.8)}, "They differ by less than 2%"),
        ({"a.csv": tfr(1.8), "b.csv": tfr(1.81)}, "They differ by less than 2%"),
    ],
)
def test_the_medium_variant_or_the_longer_series_is_taken_and_named(read, files, said):
    assert read({"births.csv": None} | files).fertility[2022].total == 1.8
    assert said in read.said


@pytest.mark.parametrize(
    ("files", "what"),
    [
        ({"other.csv": tfr(2.3)}, "fertility of 2010: 1.8 against 2.3"),
        ({"births.csv": None, "tfr_high.csv": tfr(2.3), "tfr_low.csv": tfr(1.3)}, "fertility"),
        ({"other.csv": E0.replace("70", "60")}, "life expectancy"),
        ({"a.csv": population(PLAIN, 9000), "b.csv": population(PLAIN, 8000)}, "population by age"),
        ({"a.csv": totals(9000), "b.csv": totals(8000)}, "total population"),
        (
            {
                f"{n}.csv": lines("country,age,in_union", f"Norland,{{}},0.{n}", AGES)
                for n in (4, 6)
            },
            "women in union",
        ),
        (
            {
                f"{n}.csv": f"country,year,smam_male,smam_female\nNorland,2010,{n},22"
                for n in (24, 29)
            },
            "ages at marriage",
        ),
    ],
)
def test_files_that_disagree_are_asked_about_and_the_advice_works(read, files, what):
    with pytest.raises(InputError, match=f"disagree on the {what}") as error:
        read(files)
    heading = re.search(r'\[".*"\]', str(error.value))[0]
    read(files | {"files.toml": f"{heading}\nuse = false"})
    assert f"left out, as you asked: '{heading[2:-2]}'" in read.said


def test_the_sexes_are_not_paired_by_the_order_of_their_files(read):
    files = {
        "e0M.txt": r_file([60], columns=PERIODS[:2]),
        "e0Mproj.txt": r_file([65], columns=PERIODS[2:]),
        "e0F.txt": r_file([70]),
        "e0Fproj80u.txt": r_file([79]),
    }
    tables = read({"e0.csv": None} | files).life_tables[2025]
    assert [table.life_expectancy for table in tables] == approx([65, 70], abs=0.01)


YEARS = (2015, 2020, 2025, 2030)
FOUR_MILLION = {
    "the UN's": {"p.csv": as_the_uns(100.001)},
    "the UN's header over persons": {"p.csv": as_the_uns(100_000)},
    "the R packages'": {f"pop{s}.txt": r_file([100.001] * 20, GROUPS, YEARS) for s in "MF"},
    "the UN's code over persons": {"p.csv": with_code(population(RESHAPED, 100_000))},
    "the same, beside a total": {
        "p.csv": with_code(population(RESHAPED, 100_000)),
        "t.csv": totals(4_000_000),
    },
    "unsaid thousands": {"p.csv": population(PLAIN, 100), "t.csv": totals(4_000_000)},
    "an unsaid total": {"p.csv": population(PLAIN, 100_000), "t.csv": totals(4000)},
    "a total for each sex": {
        "p.csv": population(PLAIN, 100),
        "t.csv": lines("country,year,sex,population", "Norland,2020,{},2000000", "mf"),
    },
    "millions": {"p.csv": population(PLAIN, 100), "t.csv": totals(4, "population (millions)")},
    "the future in thousands": {
        "p.csv": population(PLAIN, 100_000, years=[2015]),
        "q.csv": population(PLAIN, 100, years=YEARS[1:]),
    },
    "one sex in thousands": {
        "a.csv": lines("country,year,age,population_male", "Norland,2020,{},100", GROUPS),
        "b.csv": lines("country,year,age,population_female", "Norland,2020,{},100000", GROUPS),
    },
    "stated": {
        "p.csv": population("Land,Jahr,Alter,Maenner,Frauen", 100),
        "files.toml": '[p.csv]\nunit = "thousands"\ncolumns = { country = "Land", year = "Jahr", '
        'age = "Alter", population_male = "Maenner", population_female = "Frauen" }',
    },
}


@pytest.mark.parametrize("files", FOUR_MILLION)
def test_a_population_comes_out_in_persons(read, files):
    found = read(FOUR_MILLION[files])
    assert found.persons[2020].sum() == approx(4e6, rel=1e-4)
    assert found.total_in(2020) == (approx(4e6) if "t.csv" in FOUR_MILLION[files] else None)


def test_units_that_are_said_and_disagree_are_refused_until_they_are_stated(read):
    files = {"p.csv": as_the_uns(100.001), "t.csv": totals(4_000_000, "population_thousands")}
    with pytest.raises(InputError, match=r"4,000,040 persons in 2020, and t\.csv in thousands"):
        read(files)
    found = read(files | {"files.toml": '["t.csv"]\nunit = "persons"'})
    assert found.total_in(2020) == approx(4e6)


def test_percentages_of_the_tfr_are_its_age_pattern(read):
    fertility = read({"percentASFR.txt": r_file([3, 14, 29, 32, 17, 4, 1], AGES)}).fertility[2022]
    assert (fertility.total, fertility.rates.values[2]) == (1.8, approx(1.8 * 0.29 / 5))


def test_the_uns_workbook_of_women_in_union(read, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Invented figures"])
    rest = ["Year", "AgeGroup", "Percentage", "Number", "DataProcess"]
    for title, header, place in (
        ("Countries", ["Country or area", "ISO code"], ["Norland", 901]),
        (
            "Regions",
            ["Region and subregion", "ISO code", "Regional Classification"],
            ["N", 9, "M49"],
        ),
    ):
        sheet = book.create_sheet(title)
        sheet.append(["Women aged 15-49 who are married or in a union"])
        sheet.append(header + rest)
        for year, process in ((2020, "Estimate"), (2030, "Projection")):
            for age, share in zip([*AGES, "15-49"], [4, 30, 38, 40, 44, 44, 42, 35], strict=True):
                sheet.append([*place, year, age, share, 3.1 * share, process])
    book.save(tmp_path / "women.xlsx")
    for country in ("Norland", "901"):
        in_union = read({}, country).in_union
        assert in_union[2030].values == (0.04, 0.3, 0.38, 0.4, 0.44, 0.44, 0.42)


@pytest.mark.parametrize(
    ("files", "said"),
    [
        (
            {"e0.csv": E0.replace("2035-2040,70", "2035-2040,7.0")},
            "e0.csv, line 7, column 'e0_male'",
        ),
        ({"births.csv": tfr(1.8) + "Norland,2080-2085,18"}, "births.csv, line 8, column 'tfr'"),
        ({"tfr_high.csv": tfr(2.3) + "Norland,2012-2017,2"}, "tfr_high.csv was not used: the per"),
        ({"old.csv": tfr("x", PERIODS[:2])}, "old.csv, line 2, column 'tfr' was not used"),
        (
            {"m.csv": lines("country,year,sex,age,asfr", "Norland,2020,m,{},0.1", AGES)},
            "men's rates",
        ),
        ({"w.csv": lines("country,year,age,asmfr", "Norland,2020,{},0.1", AGES)}, "per wife"),
        ({"p.csv": lines(PLAIN, "Norland,2020,{},9,9", ["0-14", "15-64", "65+"])}, "steps of 5"),
        ({"p.csv": population(PLAIN, 2.5)}, "shares of the population"),
        ({"c.csv": "country,city,year,population\nNorland,A,2020,5\nNorland,B,2020,7"}, "'city'"),
        ({"popM.txt": r_file([100.5] * 20, GROUPS, YEARS)}, "is only of males"),
        (
            {"e0_both.csv": lines("country,period,e0", "Norland,{},72", PERIODS)},
            "e0_both.csv, line 1",
        ),
    ],
)
def test_a_fault_in_what_is_not_used_is_a_note(read, files, said):
    found = read(files)
    assert (found.fertility[2022].total, found.persons) == (1.8, {})
    assert said in read.said


@pytest.mark.parametrize(
    ("files", "message"),
    [
        (
            {"e0.csv": E0.replace("2020,70", "2020,6.8")},
            r"e0\.csv: line 3, column 'e0_male': '6\.8'",
        ),
        ({"births.csv": tfr(1.8).replace("2020,1.8", "2020,18")}, "line 3, column 'tfr': '18'"),
        (
            {"p.csv": population(PLAIN, 9000).replace("2020,20-24,9000", "2020,20-24,90000")},
            "line 26, column 'population_male': '90000' is over 5 times",
        ),
        ({"t.csv": totals(9000).replace("2025,9000", "2025,90000")}, "line 12.* cannot go from"),
        (
            {"m.csv": lines("country,year,age,mx_male,mx_female", "Norland,2020,{},.5,.5", GROUPS)},
            r"m\.csv: line 2: the life table for males gives a life expectancy of",
        ),
        ({"files.toml": '["birth.csv"]\nunit = "persons"'}, "no such file. Did you mean 'births"),
        ({"files.toml": '["e0.csv"]\nunits = "persons"'}, "Did you mean 'unit'"),
        ({"files.toml": '["e0.csv"]\ncolumns = "age"'}, "columns must be a table"),
        ({"files.toml": 'unit = "persons"'}, "under the name of its file"),
    ],
)
def test_a_fault_in_what_is_used_is_refused_with_its_place(read, files, message):
    with pytest.raises(InputError, match=message):
        read(files)


def test_a_possible_value_that_stands_out_is_noted(read):
    read({"e0.csv": E0.replace("2020,70", "2020,17")})
    assert "the life expectancy of 17 in 2015-2019 was used, though it is far from" in read.said


def test_an_area_gets_its_own_rows_and_not_its_countrys(read):
    rows = [
        f"{area},{period},{x}" for area, x in (("Hills", 3), ("Total", 1.8)) for period in PERIODS
    ]
    files = {
        "births.csv": lines("country,ISO3,region,period,tfr", "Norland,NOL,{}", rows),
        "e0.csv": E0.replace("country", "area") + E0.replace("Norland", "Hills").partition("\n")[2],
        "t.csv": totals(9000).replace("country", "ISO3").replace("Norland", "NOL"),
    }
    hills, norland = read(files, "Hills"), read(files)
    assert (hills.fertility[2022].total, hills.total_in(2020)) == (3, None)
    assert (norland.fertility[2022].total, norland.total_in(2020)) == (1.8, 9000)
