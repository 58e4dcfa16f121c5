import numpy as np
import pandas as pd
import pytest

from famsim_abm.core.errors import InputError
from famsim_abm.files.rates.rate_files import read_mortality
from tests.conftest import ROOT

EXAMPLE = ROOT / "scenarios" / "tables" / "life_table.csv"
WIDE = pd.read_csv(EXAMPLE)
STARTS = [0, 1, *range(5, 90, 5)]
QX = {sex: WIDE[f"qx_{sex}"].to_numpy() for sex in ("male", "female")}
LX = {sex: np.append(1, np.cumprod(1 - qx[:-1])) for sex, qx in QX.items()}
LONG = pd.concat(pd.DataFrame({"sex": sex, "age": STARTS, "qx": qx}) for sex, qx in QX.items())
WHO_QX = "nqx - probability of dying between ages x and x+n"


def csv(frame, **options):
    return frame.to_csv(index=False, lineterminator="\n", **options)


@pytest.fixture
def read(tmp_path):
    def read(*contents, country=None):
        paths = [tmp_path / f"{name}.csv" for name in "ab"[: len(contents)]]
        for path, content in zip(paths, contents, strict=True):
            path.write_text(content, encoding="utf-8")
        return read_mortality(paths, country)

    return read


def assert_is_example(mortality):
    assert mortality.life_expectancies is None
    for table, lx in zip(mortality.tables, LX.values(), strict=True):
        assert table.survivors[STARTS] == pytest.approx(lx)


def one_sex(sex):
    return csv(pd.DataFrame({"age": WIDE.age, "qx": QX[sex]}))


def survivors(male, female):
    return csv(pd.DataFrame({"x": STARTS, male: LX["male"] * 1e5, female: LX["female"] * 1e5}))


LAYOUTS = {
    "wide": [csv(WIDE)],
    "long, shuffled": [csv(LONG.sample(frac=1, random_state=1))],
    "long, letters and a total": [
        csv(pd.concat([LONG.assign(sex="Both sexes")[:19], LONG.assign(sex=LONG.sex.str[0])]))
    ],
    "survivors": [survivors("Male l(x)", "Female l(x)")],
    "survivors in capitals": [survivors("LX_M", "LX_F")],
    "per 1,000 by its last row": [csv(LONG.assign(qx=LONG.qx * 1000))],
    "per cent by its name": [csv(LONG.assign(qx=LONG.qx * 100)).replace("qx", "qx (%)")],
    "open group left blank": [csv(WIDE).replace("85+,1.0,1.0", "85+,...,")],
    "no open group": [csv(WIDE[:-1])],
    "title with commas": ["Life table, all India, 1961\n" + csv(WIDE)],
    "measure in the title": ["Probability of dying\n" + csv(WIDE).replace("qx_", "")],
    "two header rows": ["Age,Males,Females\n,qx,qx\n" + csv(WIDE, header=False)],
    "a file for each sex": ["Females\n" + one_sex("female"), "Males\n" + one_sex("male")],
    "WPP life table": [
        csv(LONG.assign(LocID=4, Variant="Medium", Time=1950, AgeGrpStart=LONG.age)).replace(
            "sex,age", "Sex,AgeGrp"
        )
    ],
    "WHO portal": [
        csv(LONG.assign(Indicator=WHO_QX, Location="Kenya", Period=2019)).replace(
            "sex,age,qx", "Dim1,Dim2,FactValueNumeric"
        )
    ],
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(read, layout):
    source = read(*LAYOUTS[layout])
    assert not source.dated
    assert_is_example(source.at(None))


def test_a_constant_death_rate_gives_its_reciprocal_as_e0(read):
    for ages in STARTS, range(101):
        rows = "".join(f"{age},0.1,200\n" for age in ages)
        male, female = read("age,m_x male,female mx per 1000\n" + rows).at(None).tables
        assert (male.life_expectancy, female.life_expectancy) == pytest.approx((10, 5), abs=0.01)


BAD = [
    (csv(LONG[LONG.sex == "male"]), "no life table for females"),
    (one_sex("male"), "line 1: the sex is missing"),
    (csv(LONG).replace("female", "2"), "line 21, column 'sex': '2' is not a sex"),
    (csv(WIDE.drop(index=4)), "line 6, column 'age': .*gap.* ages 15-19"),
    (csv(LONG.drop(index=4)), "line 6, column 'age': .*gap.* ages 15-19"),
    (csv(LONG.drop(index=17)), "gap.* ages 80-84"),
    (csv(WIDE[1:]), "starts at age 1, not 0"),
    (csv(WIDE[:10]), "line 11, .*stops at age 45"),
    (csv(WIDE).replace("1-4", "1-5"), "line 4, .*overlap"),
    (csv(pd.concat([WIDE, WIDE[3:4]])), "line 21, .*age 10 appears twice"),
    (csv(WIDE).replace("5-9", "09-May"), "line 4, column 'age': '09-May' is a date"),
    (csv(WIDE).replace("0.1125", ""), "line 2, column 'qx_male': the male qx is missing"),
    (csv(WIDE).replace("0.1125", "1.2"), "line 2, column 'qx_male': .*'1.2' is outside 0-1"),
    (csv(WIDE).replace("0.1125", "-0.1"), "outside 0-1"),
    (csv(WIDE).replace("0.1125", "1"), "leaves nobody alive"),
    (csv(WIDE).replace("85+,1.0", "85+,0.6"), "qx is 1, not '0.6'"),
    (csv(LONG.assign(qx=LONG.qx * 1000).drop(index=18)), "per 1,000"),
    (csv(LONG.assign(qx=LONG.qx * 200)).replace("qx", "mx"), "per 1,000"),
    (survivors("lx_male", "lx_female").replace("100000.0", "5"), "line 3, .*lx rises"),
    (survivors("Lx_male", "Lx_female").replace("100000.0", "95000"), "Lx is person-years"),
    (csv(WIDE).replace("qx_", ""), "no qx, lx or mx"),
    ("Sweden, Life tables (cohort 1x1), Males\n" + one_sex("male"), "by birth cohort"),
]


@pytest.mark.parametrize(("content", "message"), BAD, ids=[message for _, message in BAD])
def test_refusals_name_file_place_and_cause(read, content, message):
    with pytest.raises(InputError, match=rf"a\.csv: .*{message}"):
        read(content)


def test_two_files_of_one_sex_are_refused(read):
    with pytest.raises(InputError, match=r"b\.csv: both files hold a life table for males"):
        read(*["Males\n" + one_sex("male")] * 2)


def test_hmd_periods_and_missing_years(read):
    def hmd(sex):
        years = {"1897-1899": ["."] * 19, "1900-1904": QX[sex], "1905-1909": QX["female"]}
        rows = (
            f"  {period}  {age}  {q}\n"
            for period, qx in years.items()
            for age, q in zip(WIDE.age, qx, strict=True)
        )
        title = f"Utopia, Life tables (period 5x5), {sex}s\tLast modified: 1 Jan 2020\n\n"
        return title + "  Year  Age  qx\n" + "".join(rows)

    source = read(hmd("male"), hmd("female"))
    assert source.dated
    assert_is_example(source.at(1904))
    assert source.at(1900) is source.at(1904) is not source.at(1905)
    assert source.at(1900).label == "HMD Utopia 1900-1904"
    for year, message in [
        (1899, "line 4, column 'qx': the male qx is missing"),
        (1910, "no rates for 1910: the file holds 1897-1909"),
        (None, "choose a year"),
    ]:
        with pytest.raises(InputError, match=message):
            source.at(year)


def test_who_years_above_the_header(read):
    header = ",,2019,2019,2000,2000\nIndicator,Age Group,Male,Female,Male,Female\n"
    columns = [[WHO_QX] * 19, WIDE.age, QX["female"], QX["male"], QX["male"], QX["female"]]
    source = read(header + csv(pd.DataFrame(dict(enumerate(columns))), header=False))
    assert_is_example(source.at(2000))
    assert source.at(2019).tables == source.at(2000).tables[::-1]
    with pytest.raises(InputError, match="holds 2000, 2019"):
        source.at(2010)


def test_a_year_or_country_that_selects_nothing_is_refused(read):
    with pytest.raises(InputError, match="no years in the file to choose 1800"):
        read(csv(WIDE)).at(1800)
    assert_is_example(read("Nigeria, 2017-19\n" + csv(WIDE), country="nigeria").at(2018))
    with pytest.raises(InputError, match="no column of countries"):
        read("Nigeria, 2017-19\n" + csv(WIDE), country="Niger")
    with pytest.raises(InputError, match="holds 1961"):
        read(csv(WIDE.assign(year=1961))).at(1800)
    with pytest.raises(InputError, match="no column of countries"):
        read(csv(WIDE), country="India")


def test_swedens_published_e0(outside_data):
    paths = [outside_data / f"rates/SWE.{sex}ltper_5x1.txt" for sex in "mf"]
    source = read_mortality(paths[::-1], None)
    for sex, path in enumerate(paths):
        hmd = pd.read_csv(path, sep=r"\s+", skiprows=2).query("Age == '0'").set_index("Year")
        for year in [1773, 1918, *range(1760, 2021, 20)]:
            e0 = source.at(year).tables[sex].life_expectancy
            assert e0 == pytest.approx(hmd.ex[year], abs=0.02)


def test_nigerias_published_e0(outside_data):
    path = outside_data / "rates/who_gho_life_table_nigeria_2019.csv"
    who = pd.read_csv(path, skiprows=1)
    published = who[who.Indicator.str.startswith("ex")].iloc[0]
    e0 = [table.life_expectancy for table in read_mortality([path], None).at(2019).tables]
    assert e0 == pytest.approx([published.Male, published.Female], abs=0.001)
