import openpyxl
import pytest

from famsim_abm.core.errors import InputError
from famsim_abm.files.rates.indicators import CountryPeriod, read_country
from famsim_abm.files.rates.rate_files import read_fertility, read_mortality
from tests.files import un_headers

# Some of the UN's columns, with invented figures. `file` adds the others, or leaves them out.
FIVE_YEARS = """LocID,Location,Variant,Time,TFR,LEx,LExMale,LExFemale,SRB
384,Côte d'Ivoire,Medium,1955-1960,6,42,41,43,1.03
384,Côte d'Ivoire,Medium,1950-1955,7,40,39,41,1.03
384,Côte d'Ivoire,High,1955-1960,9,42,41,43,1.03
364,Iran (Islamic Republic of),Medium,1950-1955,5,50,49,51,1.05
364,Iran (Islamic Republic of),Medium,1955-1960,5,50,49,51,1.05
908,Europe,Medium,1950-1955,,,,,
917,Europe,Medium,1950-1955,,,,,
"""
ANNUAL = """SortOrder,LocID,ISO3_code,Location,Variant,Time,TFR,SRB,LExMale,LExFemale
1,404,KEN,Kenya,Medium,2099,2,102.5,70,75
1,404,KEN,Kenya,Medium,2100,1.9,102.5,71,76
1,404,KEN,Kenya,Medium,2101,,,,
"""
KENYA = [
    CountryPeriod(2099, 1, 70, 75, 2, 102.5, None),
    CountryPeriod(2100, 1, 71, 76, 1.9, 102.5, None),
]
RESHAPED = """country,year_start,e0_female,e0_male,tfr,pct_20_24,pct_15_19
Kenya,1950,41,39,5,60,40
Kenya,1955,43,41,4,50,50
"""


@pytest.fixture(params=["whole", "cut"])
def file(tmp_path, request):
    def file(content):
        if request.param == "whole" and "LExMale" in content:
            is_annual = content.startswith("SortOrder")
            header = un_headers.INDICATORS if is_annual else un_headers.PERIOD_INDICATORS
            content = un_headers.whole(content, header)
        (tmp_path / "wpp.csv").write_text(content, encoding="cp1252")
        return tmp_path / "wpp.csv"

    return file


@pytest.mark.parametrize("country", ["COTE D IVOIRE", "384", " Côte d\u2019Ivoire"])
def test_five_year_periods_of_the_medium_variant(file, country):
    assert read_country(file(FIVE_YEARS), country) == (
        "Côte d'Ivoire",
        [
            CountryPeriod(1950, 5, 39, 41, 7, 103, None),
            CountryPeriod(1955, 5, 41, 43, 6, 103, None),
        ],
    )


def test_a_period_ends_before_its_last_year(file):
    mortality = read_mortality([file(FIVE_YEARS)], "384")
    assert mortality.at(1954).life_expectancies == (39, 41)
    assert mortality.at(1955).life_expectancies == (41, 43)
    with pytest.raises(InputError, match="holds 1950-1959"):
        mortality.at(1960)
    fertility = read_fertility(file(FIVE_YEARS), "iran").at(1950)
    assert (fertility.rates, fertility.total, fertility.per) == (None, 5, "woman")


def test_annual_indicators(file):
    assert read_country(file(ANNUAL), "ken") == ("Kenya", KENYA)


def test_the_workbooks_estimates_and_projection_are_joined(tmp_path):
    def whole(row):
        cells = dict(zip(filled, row, strict=True))
        return [cells.get(name, 10.5 if "(" in name else None) for name in un_headers.WORKBOOK]

    filled = [
        *("Index", "Variant", "Region, subregion, country or area *", "Location code", "Year"),
        "Total Fertility Rate (live births per woman)",
        "Sex Ratio at Birth (males per 100 female births)",
        "Male Life Expectancy at Birth (years)",
        "Female Life Expectancy at Birth (years)",
    ]
    book = openpyxl.Workbook()
    for name, row in {
        "Estimates": ["Estimates", "Kenya", 404, 2099, 2, 102.5, 70, 75],
        "Low variant": ["Low", "Kenya", 404, 2100, 1, 102.5, 71, 76],
        "Medium variant": ["Medium", "Kenya", 404, 2100, 1.9, 102.5, 71, 76],
    }.items():
        sheet = book.create_sheet(name)
        sheet["E5"], sheet["F16"], sheet["H16"] = "United Nations", "Fertility", "Mortality"
        sheet.append(un_headers.WORKBOOK)
        sheet.append(whole([1, row[0], "Regions", 1802, None, *["..."] * 4]))
        sheet.append(whole([2, *row]))
    book.save(tmp_path / "wpp.xlsx")
    assert read_country(tmp_path / "wpp.xlsx", "Kenya") == ("Kenya", KENYA)


def test_percentages_of_the_tfr_give_rates(file):
    first, last = read_country(file(RESHAPED), "Kenya").periods
    assert (first.rates.bounds, first.rates.values) == ((15, 20, 25), pytest.approx((0.4, 0.6)))
    assert (last.first_year, last.years, last.boys_per_100_girls) == (1955, 5, None)


@pytest.mark.parametrize(
    ("content", "country", "message"),
    [
        (ANNUAL, "Kenia", "Did you mean 'Kenya'"),
        (FIVE_YEARS, "Ivoire", 'Did you mean "Côte d\'Ivoire"'),
        (FIVE_YEARS, None, "choose a country"),
        (FIVE_YEARS, "Europe", "choose 908 or 917"),
        (FIVE_YEARS, "908", "line 7, column 'LExMale': the cell is empty"),
        (FIVE_YEARS.replace("High", "Medium"), "384", "line 4, .*already has"),
        (FIVE_YEARS.replace("Medium", "Low"), "384", "several variants"),
        (FIVE_YEARS.replace("1955-1960", "1953-1958"), "384", "overlap"),
        (ANNUAL.replace("102.5", "51"), "Kenya", "not a sex ratio"),
        (ANNUAL.replace("LExMale", "x1"), "Kenya", "'e0_male'"),
        (RESHAPED.replace("60,40", "60,4"), "Kenya", "add up to 64"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_refusals(file, content, country, message):
    with pytest.raises(InputError, match=message):
        read_country(file(content), country)


def test_the_uns_own_files(outside_data):
    name, periods = read_country(outside_data / "rates/WPP2019_Period_Indicators_Medium.csv", "384")
    assert name == "Côte d'Ivoire"
    assert [(p.first_year, p.years) for p in periods] == [(y, 5) for y in range(1950, 2100, 5)]
    name, periods = read_country(outside_data / "wpp2024_all_countries.csv", "pakistan")
    assert [p.first_year for p in periods] == list(range(1950, 2020, 5))
    for period in periods:
        assert period.rates.by_single_year().sum() == pytest.approx(period.tfr)
