"""Publishers' own files, against the figures that they print."""

import pandas as pd
import pytest
from pytest import approx

from famsim_abm.files.rates.indicators import read_country
from famsim_abm.files.rates.rate_files import read_fertility, read_migration, read_mortality
from famsim_abm.files.rates.selection import tables_in
from famsim_abm.projection.data_files import DataFiles
from famsim_abm.projection.demography import read_demography
from tests.files import un_headers

INDICATORS = "WPP2022_Demographic_Indicators_Medium.csv"
BANK = "API_SP.DYN.TFRT.IN_DS2_en_csv_v2.csv"
ZAMBIA = "WPP2015_FERT_F07_AGE_SPECIFIC_FERTILITY.XLS"


@pytest.fixture
def real(outside_data):
    return outside_data / "real"


def demography(paths, country, observed, to, notes):
    files = DataFiles(paths, paths[0].parent / "households.csv")
    return read_demography(files, files.place(country, None), observed, to, notes.append)


@pytest.mark.parametrize(
    ("name", "publisher"),
    [
        (f"real/{INDICATORS}", "UN WPP"),
        ("real/popM.txt", "UN WPP"),
        ("real/13100418.csv", "Statistics Canada"),
        ("real/tps00199.tsv", "Eurostat"),
        (f"real/{BANK}", "World Bank"),
        ("real/Life_table_males_2018.xlsx", "NCHS"),
        ("real/nationallifetables3yearuk.xlsx", "ONS"),
        ("rates/SWE.mltper_5x1.txt", "HMD"),
        ("rates/USAasfrRR.txt", "HFD"),
        ("rates/who_gho_life_table_nigeria_2019.csv", "WHO"),
    ],
)
def test_a_layout_is_known_by_its_header(outside_data, name, publisher):
    assert tables_in(outside_data / name, None)[-1].publisher == publisher


def test_the_stand_ins_have_the_real_headers(outside_data):
    for name, header in (
        (f"real/{INDICATORS}", un_headers.INDICATORS),
        ("rates/WPP2019_Period_Indicators_Medium.csv", un_headers.PERIOD_INDICATORS),
    ):
        assert list(pd.read_csv(outside_data / name, nrows=0, encoding_errors="ignore")) == header


@pytest.mark.parametrize(
    ("name", "keys", "year", "tfr"),
    [
        (INDICATORS, ("World", "900"), 2020, 2.3485),
        (ZAMBIA, ("Zambia", "894"), 2012, 5.45),
        ("tfrprojHigh.txt", ("India", "356"), 2030, 2.283),
        ("tfrprojLow.txt", ("India", "356"), 2030, 1.483),
        ("tfrprojMed.txt", ("India", "356"), 2030, 1.883),
        ("13100418.csv", ("Canada", "2016A000011124"), 2010, 1.645),  # printed as 1.65
        ("tps00199.tsv", ("Germany", "DE"), 2015, 1.5),
    ],
)
def test_fertility_by_name_and_by_code(real, name, keys, year, tfr):
    for key in keys:
        fertility = read_fertility(real / name, key).at(year)
        assert (fertility.total, fertility.per) == (approx(tfr, abs=0.0005), "woman")


@pytest.mark.parametrize("key", ["Kenya", "KEN"])
def test_the_world_banks_file_without_its_titles(real, key):
    printed = pd.read_csv(real / BANK, encoding="latin-1", index_col=0).loc["Kenya", "2000"]
    assert read_fertility(real / BANK, key).at(2000).total == printed


@pytest.mark.parametrize(
    ("pattern", "keys", "year", "e0"),
    [
        ("WPP2015_MORT*", ("Zambia", "894"), 2012, [57.16]),
        ("Life_table_*", ("United States", None), 2018, [76.22, 81.25]),
        ("nationallife*", ("United Kingdom", None), 1981, [70.81, 76.81]),
    ],
)
def test_life_tables_by_name_and_by_code(real, pattern, keys, year, e0):
    for key in keys:
        tables = read_mortality(sorted(real.glob(pattern)), key).at(year).tables
        # Splitting an abridged table into single years moves its e0 by a few hundredths.
        assert [table.life_expectancy for table in tables[: len(e0)]] == approx(e0, abs=0.03)


@pytest.mark.parametrize("key", ["World", "900"])
def test_the_uns_indicators_are_not_a_population_by_age(real, key):
    first = read_country(real / INDICATORS, key).periods[0]
    assert (first.e0_male, first.e0_female, first.boys_per_100_girls) == (44.5946, 48.4411, 105.4)
    assert read_migration(real / INDICATORS, key).at(1950).is_rate
    world = demography([real / INDICATORS], key, 2020, 2022, [])
    assert (world.persons, world.total_in(2020)) == ({}, approx(7_840_952_880))


@pytest.fixture
def flat_rates(tmp_path):
    def flat_rates(country):
        path = tmp_path / "rates.csv"
        path.write_text(f"country,period,tfr,e0_male,e0_female\n{country},2010-2023,2,70,75\n")
        return path

    return flat_rates


@pytest.mark.parametrize("key", ["Kenya", "404"])
def test_the_r_packages_population_and_age_pattern(real, flat_rates, key):
    paths = [real / "popM.txt", real / "popF.txt", real / "percentASFR.txt", flat_rates("Kenya")]
    kenya = demography(paths, key, 2015, 2022, [])
    assert kenya.persons[2020].sum() == approx(53_771_300)
    assert kenya.fertility[2017].rates.values[1] == approx(2 * 0.2507628 / 5)


@pytest.mark.parametrize("key", ["France", "250"])
def test_a_reshaped_un_population_is_in_persons(real, flat_rates, key):
    france = demography([real / "P250.csv", flat_rates("France")], key, 2015, 2022, [])
    assert france.persons[2020].sum() == approx(64_480_053, rel=1e-6)


def test_of_three_variants_in_a_folder_the_medium_one_is_taken(real, tmp_path):
    deaths, notes = tmp_path / "e0.csv", []
    deaths.write_text("country,period,e0_male,e0_female\nIndia,2024-2031,70,75\n")
    india = demography([*sorted(real.glob("tfrproj*")), deaths], "India", 2024, 2031, notes)
    assert india.fertility[2030].total == approx(1.883, abs=0.0005)
    assert any("tfrprojHigh.txt is of the variant 'High'" in note for note in notes)
