import pytest

from famsim_abm import InputError, Scenario
from famsim_abm.files.rates.rate_files import read_migration, read_proportions_in_union
from famsim_abm.scenario.rate_sources import RateSources
from famsim_abm.settings.unions import MarriageSettings


@pytest.fixture
def file(tmp_path):
    def write(text):
        (path := tmp_path / "table.csv").write_text(text, encoding="utf-8")
        return path

    return write


@pytest.mark.parametrize(
    "text",
    [
        "age,in_union\n15-19,0.2\n20-24,0.7\n25-29,0.9",
        "Age;Married (%);Never married (%)\n25;90,0;5\n15;20,0;80\n20;70,0;28",
        "age,sex,married\n15,f,20\n20,f,70\n25,f,90\n15,m,1\n20,m,30\n25,m,60",
        "age,men_in_union,women_in_union\n15,0,0.2\n20,0.3,0.7\n25,0.6,0.9",
        "age,women_in_union,women_not_in_union,prop_in_union\n15,2,8,0.2\n20,7,3,0.7\n25,9,1,0.9",
    ],
)
def test_proportions_in_union_in_several_layouts(file, text):
    found = read_proportions_in_union(file(text)).at(None)
    assert (found.bounds, found.values) == ((15, 20, 25, 30), (0.2, 0.7, 0.9))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("age,ever_married\n15,0.2\n20,0.7", "no column of women's proportions in union"),
        ("age,unmarried\n15,0.2\n20,0.7", "no column of women's proportions in union"),
        ("age,in_union\n15,1200\n20,7000", "line 2, column 'in_union': '1200' is outside 0-1"),
        ("age,sex,in_union\n15,male,0.2\n20,male,0.7", "no rows for women"),
    ],
)
def test_other_proportions_are_refused(file, text, message):
    with pytest.raises(InputError, match=message):
        read_proportions_in_union(file(text))


def test_proportions_are_interpolated_to_each_years_end(file):
    path = file("year,age,in_union\n1970,20-29,0.8\n1980,20-29,0.6")
    notes, settings = [], MarriageSettings(proportions_in_union=str(path))
    asked = [RateSources(notes.append).in_union(settings, year) for year in (1960, 1974, 1990)]
    assert [each.year for each in asked] == [None, 1974, None]
    assert [each.proportions.values[0] for each in asked] == pytest.approx([0.8, 0.71, 0.6])
    assert "begins in 1970 and ends in 1980" in notes[0]


@pytest.mark.parametrize(
    ("text", "is_rate", "values", "noted"),
    [
        ("year,net\n1950,-30\n1951,4", False, [-30], ""),
        ("year_start,net_thousands\n1950,-2.5\n1955,4", False, [-500], "total of its period"),
        ("period,net per year\n1950-1954,7\n1955-1959,4", False, [7], ""),
        ("year,Net migration rate (per 1000)\n1950,2.5\n1951,4", True, [0.0025], ""),
        ("LocID,Time,CNMR,NetMigrations\n4,1950-1955,-0.5,-20", True, [-0.0005], "not its numbers"),
        ("year,age,net\n1950,0-19,4\n1950,20+,-6", False, [2, -3, 2, -3], "migrate alike"),
        (
            "year,age,net_male,net_female\n1950,20-29,4,1\n1950,30-39,3,2",
            False,
            [4, 3, 1, 2, 0],
            "",
        ),
        ("year,sex,net_rate\n1950,f,0.02\n1950,m,0.01\n1950,total,0.015", True, [0.01, 0.02], ""),
    ],
)
def test_migration_in_several_layouts(file, text, is_rate, values, noted):
    notes = []
    found = read_migration(file(text), note=notes.append).at(1950)
    assert (found.is_rate, list(found.values)) == (is_rate, pytest.approx(values))
    assert noted in " ".join(notes) if noted else not notes


def test_single_years_of_migration_are_gathered(file):
    rows = "".join(f"{age},{sex},1\n" for sex in "mf" for age in range(110))
    notes = []
    found = read_migration(file(f"age,sex,net\n{rows}"), note=notes.append).at(None)
    assert found.values == (5,) * 44
    assert notes == ["Migration by age was gathered into groups of five years."]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("age,immigrants\n20,4\n25,3", "no column of net migration"),
        ("age,net_rate\n20,4\n25,3", "line 2, column 'net_rate': '4' is outside -1 to 1"),
        ("age,net\n20,4\n25,", "line 3, column 'net': the cell is empty"),
        ("year,net\n2000,4\n2000,3", "one row for each year, sex and age"),
    ],
)
def test_faulty_migration_is_refused(file, text, message):
    with pytest.raises(InputError, match=message):
        read_migration(file(text))


def test_the_uns_files_are_followed(outside_data):
    folder = outside_data / "countries"
    period = {
        "years": 2,
        "marriage": {"proportions_in_union": folder / "un_women_in_union.csv", "country": 356},
        "migration": {"table": folder / "wpp2019_net_migration.csv", "country": "India"},
    }
    start = {"year": 2014, "persons": 100}
    plan = Scenario.from_dict({"model": "closed", "start": start, "period": [period]}).plan
    numbers = [period.regimes[0].tables.migration_number[0] for period in plan.periods]
    assert numbers == pytest.approx([-2_350_075 / 5, -2_663_434 / 5])
