"""Publishers' layouts, with invented figures: a constant death rate m gives an e0 of 1 / m."""

from math import exp

import openpyxl
import pytest
from pytest import approx

from famsim_abm.core.codes import Sex
from famsim_abm.core.errors import InputError
from famsim_abm.files.rates.analytic_inputs import read_base_population, read_marriages
from famsim_abm.files.rates.indicators import read_country
from famsim_abm.files.rates.rate_files import (
    read_fertility,
    read_mortality,
    read_proportions_single,
    schedule_from_labels,
)
from famsim_abm.rates.schedule import AgeSchedule

ABRIDGED = [0, 1, *range(5, 101, 5)]
GROUPS = ["15-19", "20-24", "25-29"]
RATES = AgeSchedule((15, 20, 25, 30), (0.05, 0.2, 0.15))


@pytest.fixture
def text(tmp_path):
    def text(name, rows, separator=","):
        lines = (row if isinstance(row, str) else separator.join(map(str, row)) for row in rows)
        (tmp_path / name).write_text("\n".join(lines) + "\n", encoding="utf-8")
        return tmp_path / name

    return text


@pytest.fixture
def workbook(tmp_path):
    def workbook(sheets, name="book.xlsx"):
        book = openpyxl.Workbook()
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / name)
        return tmp_path / name

    return workbook


def e0(mortality):
    return approx([table.life_expectancy for table in mortality.tables], abs=0.02)


def qx(e0, years=1):
    return 1 - exp(-years / e0)


def national_life_table(male, female, style):
    def block(age, e0):
        return [1 / e0, qx(e0), 1e5 * exp(-age / e0), 1e5 * exp(-age / e0) * qx(e0), e0]

    names, gap = ["mx", "qx", "lx", "dx", "ex"], [None]
    headers = {
        "new": [["Males", *gap * 6, "Females"], ["age", *names, None, "age", *names]],
        "old": [["Age", "Males", *gap * 5, "Females"], ["x", *names, None, *names]],
        "centred": [["Age", *gap * 2, "Males", *gap * 5, "Females"], ["x", *names, None, *names]],
    }
    rows = [
        [age, *block(age, male), None, *[age] * (style == "new"), *block(age, female)]
        for age in range(101)
    ]
    return [["National Life Tables, Utopia"], ["Back to contents"], [], *headers[style], *rows]


@pytest.mark.parametrize("style", ["new", "old", "centred"])
def test_the_uks_sheet_for_each_three_years(workbook, style):
    path = workbook(
        {
            "Contents": [["National life tables"], ["1980-1982", "1981-1983"], ["1982-1984"]],
            "Notation": [["mx", "is the central rate"], ["qx", "is the mortality rate"]],
            **{
                f"{year - 1}-{year + 1}": national_life_table(year - 1976, year - 1972, style)
                for year in (1983, 1982, 1981)
            },
        }
    )
    notes = []
    source = read_mortality([path], note=notes.append)
    assert [e0(source.at(year)) for year in (1980, 1981, 1982)] == [[5, 9], [5, 9], [6, 10]]
    assert e0(source.at(1984)) == [7, 11]
    assert source.at(1982).label == "book.xlsx 1981-1983"
    assert "and not 'Sheet', 'Contents' and 'Notation'" in notes[0]
    assert "middle year" in notes[1]
    assert e0(read_mortality([path], sheet="1982-1984").at(None)) == [7, 11]
    with pytest.raises(InputError, match="holds 1980-1984"):
        source.at(1979)


def test_sheets_that_give_the_same_are_asked_about(workbook):
    def table(e0):
        return [["age", "mx"], *([age, 1 / e0] for age in ABRIDGED)]

    levels = {"Persons": 7, "Rural males": 5, "Rural females": 6, "Urban males": 8, "Urban F": 9}
    path = workbook({name: table(level) for name, level in levels.items()})
    with pytest.raises(InputError, match="'Rural males' and 'Urban males' both hold"):
        read_mortality([path])
    assert e0(read_mortality([path], sheet=["Urban F", "Urban males"]).at(None)) == [8, 9]


def un_sheet(title, header, variant, rows):
    ids = ["Index", "Variant", "Region, subregion, country or area *", "Notes", "Country code"]
    return [
        [*[None] * 4, "United Nations"],
        [*[None] * 4, "World Population Prospects 2019"],
        [*[None] * 6, title],
        [*ids, *header],
        [1, variant, "Regions", "a", 1803, *["..."] * len(header)],
        *([2, variant, "Kenya", None, 404, *row] for row in rows),
        *([3, variant, "Peru", None, 604, *row] for row in rows),
    ]


def test_the_uns_workbooks_of_fertility(workbook):
    title, header = "Age-specific fertility rates (births per 1,000 women)", ["Period", *GROUPS]
    sheets = {
        "ESTIMATES": un_sheet(title, header, "Estimates", [["2015-2020", 50, 200, 150]]),
        "MEDIUM VARIANT": un_sheet(title, header, "Medium variant", [["2020-2025", 5, 20, 15]]),
        "HIGH VARIANT": un_sheet(title, header, "High variant", [["2020-2025", 9, 90, 90]]),
    }
    notes = []
    source = read_fertility(workbook(sheets), "Kenya", note=notes.append)
    assert (source.at(2019).rates, source.at(2019).per) == (RATES, "woman")
    assert source.at(2020).total == approx(0.2)
    assert "not 'Sheet' and 'HIGH VARIANT'" in notes[0]
    high = read_fertility(workbook(sheets), "404", sheet=["estimates", "high variant"])
    assert high.at(2020).total == approx(0.945)

    title, header = "Total fertility (live births per woman)", ["Type", "1950-1955", "1955-1960"]
    path = workbook({"ESTIMATES": un_sheet(title, header, "Estimates", [["Country", 7, 6.5]])})
    assert read_fertility(path, "Peru").at(1955).total == 6.5


@pytest.mark.parametrize(
    ("title", "values", "message"),
    [
        ("Births by age of mother (thousands)", [50, 200, 150], "nothing says"),
        ("Percentage age-specific fertility rates", [20, 50, 30], "percentages of the TFR"),
    ],
)
def test_other_figures_by_age_are_not_taken_for_rates(workbook, title, values, message):
    sheet = un_sheet(title, ["Year", *GROUPS], "Estimates", [[2000, *values]])
    with pytest.raises(InputError, match=message):
        read_fertility(workbook({"Estimates": sheet}), "Kenya")


def test_the_uns_workbooks_of_life_tables(workbook):
    names = ["Age (x)", "Age interval (n)", "Central death rate m(x,n)", "Survival ratio S(x,n)"]
    rows = [["1950-1955", age, 5, 0.2, 0.4] for age in ABRIDGED]
    males = un_sheet("Abridged life table, for males", ["Period", *names], "Estimates", rows)
    survivors = [[1950, *(1e5 * exp(-age / 8) for age in ABRIDGED)]]
    header = ["Year", *ABRIDGED[:-1], "100+"]
    females = un_sheet("Female survivors, l(x)", header, "Estimates", survivors)
    females[4:] = [[*row[:5], "1950-1955", *row[6:]] for row in females[4:]]
    paths = [workbook({"Estimates": males}, "a.xlsx"), workbook({"Estimates": females}, "b.xlsx")]
    male, female = read_mortality(paths, "Kenya").at(1952).tables
    assert male.life_expectancy == approx(5, abs=0.02)
    assert female.survivors[ABRIDGED] == approx([exp(-age / 8) for age in ABRIDGED])


def test_the_uns_r_packages(text):
    def file(name, rows, *ids):
        header = ["country_code", "name", *ids, "1950-1955", "1955-1960", "last.observed"]
        return text(name, [header, *([404, "Kenya", *row, 2015] for row in rows)], "\t")

    paths = [
        file(name, [[age, rate, rate / 2] for age in ABRIDGED], "age")
        for name, rate in (("mxF.txt", 0.2), ("mxM.txt", 0.4))
    ]
    notes = []
    assert e0(read_mortality(paths, "Kenya", note=notes.append).at(1955)) == [5, 10]
    assert "mxF.txt: the values were taken for mx, from the file's name." in notes
    paths = [file("e0M.txt", [[40, 42]]), file("e0F.txt", [[44, 46]])]
    assert read_mortality(paths, "404").at(1950).life_expectancies == (40, 44)
    assert read_fertility(file("tfr.txt", [[7.5, 7.7]]), "Kenya").at(1959).total == 7.7
    with pytest.raises(InputError, match="line 2, column '1955-1960': '77' is not a possible"):
        read_fertility(file("tfr.txt", [[7.5, 77]]), "Kenya").at(1959)
    with pytest.raises(InputError, match="fertility rates need"):
        read_fertility(file("sexRatio.txt", [[1.05, 1.05]]), "Kenya").at(1950)
    rows = [[404, "Kenya", 2000, age, 0.2, 0.1, 0.15] for age in range(101)]
    long = text("long.csv", ["country_code,name,year,age,mxM,mxF,mxB", *rows])
    assert e0(read_mortality([long]).at(2000)) == [5, 10]


def test_the_uns_death_rates_agree_with_its_life_expectancy(outside_data):
    rates = read_mortality([outside_data / "countries/wpp2019_mx.csv"], "404")
    printed = read_mortality([outside_data / "rates/WPP2019_Period_Indicators_Medium.csv"], "404")
    for year in (1953, 1987, 2019):
        found = [table.life_expectancy for table in rates.at(year).tables]
        assert found == approx(printed.at(year).life_expectancies, abs=0.2)


def test_the_uns_counts_are_recognised(text):
    rows = [[404, 2000, f"{age}-{age + 4}", 10, 20, 5] for age in range(0, 70, 5)]
    with pytest.raises(InputError, match="'DeathMale' and 'DeathFemale' are numbers of deaths"):
        read_mortality([text("d.csv", ["LocID,Time,AgeGrp,DeathMale,DeathFemale,x1", *rows])])
    base = read_base_population(text("p.csv", ["LocID,Time,AgeGrp,PopMale,PopFemale,wives", *rows]))
    assert (base.males.sum(), base.females.sum()) == approx((140, 280))


WORLD_BANK = {
    "Wanted fertility rate (births per woman)": (2, 2),
    "Fertility rate, total (births per woman)": (3.1, 3),
    "Adolescent fertility rate (births per 1,000 women ages 15-19)": (90, 80),
    "Life expectancy at birth, total (years)": (61, 62),
    "Life expectancy at birth, female (years)": (63, 64),
    "Life expectancy at birth, male (years)": (59, 60),
    "Mortality rate, adult, male (per 1,000 male adults)": (300, 290),
    "Sex ratio at birth (male births per female births)": (1.05, 1.04),
}


@pytest.mark.parametrize("is_databank", [False, True])
def test_the_world_bank(text, is_databank):
    years = [f"{y} [YR{y}]" if is_databank else y for y in (1999, 2000, 2001, 2002)]
    kind, blank = ("Series", "..") if is_databank else ("Indicator", "")
    rows = [["Country Name", "Country Code", f"{kind} Name", f"{kind} Code", *years]]
    for country in ("Aland", "Korea, Rep."):
        for name, values in WORLD_BANK.items():
            rows.append([country, country[:3].upper(), name, "SP.X", blank, *values, blank])
    lines = ["".join(f'"{cell}",' for cell in row) for row in rows]
    titles = ['\ufeff"Data Source","World Development Indicators",', "", '"Last Updated","2024",']
    foot = [",,,", "Data from database: World Development Indicators,,,"]
    path = text("wb.csv", lines + foot if is_databank else titles + lines)
    notes = []
    periods = read_country(path, "KOR", note=notes.append).periods
    found = [(p.first_year, p.e0_male, p.e0_female, p.tfr, p.boys_per_100_girls) for p in periods]
    assert found == [(2000, 59, 63, 3.1, 105), (2001, 60, 64, 3, 104)]
    assert "not 'Wanted fertility rate" in notes[0]
    assert read_mortality([path], "Aland").at(2001).life_expectancies == (60, 64)
    fertility = read_fertility(path, "Aland").at(2000)
    assert (fertility.total, fertility.boys_per_100_girls) == (3.1, 105)


def test_eurostats_life_tables(text):
    rows = [["freq,indic_de,sex,age,geo\\TIME_PERIOD", "2000 ", "2020 "]]
    for code, value in (("DEATHRATE", lambda e: 1 / e), ("PROBDEATH", qx), ("PROBSURV", exp)):
        for sex, level in (("F", 9), ("M", 6), ("T", 7)):
            plain = f"{value(level):.6f}"
            last = "1 " if code == "PROBDEATH" else plain
            cells = {
                f"Y{age}": (f"{plain} " if age < 85 else ": ", f"{plain} ep")
                for age in sorted(range(1, 95), key=str)
            }
            cells |= {"Y_GE85": (last, ": z"), "Y_GE95": (": ", last), "Y_LT1": (plain, plain)}
            for age, both in cells.items():
                rows += [[f"A,{code},{sex},{age},{geo}", *both] for geo in ("AT", "BE")]
    notes = []
    source = read_mortality([text("demo_mlifetable.tsv", rows, "\t")], "at", note=notes.append)
    assert [e0(source.at(year)) for year in (2000, 2020)] == [[6, 9], [6, 9]]
    assert any("flags" in note for note in notes)


def test_eurostats_fertility(text):
    rates = {"TOTAL": 0.9, "Y10-14": 0.01, "Y15-19": 0.1, "Y_GE20": 0.35}
    rates |= {f"Y{age}": 0.1 for age in range(15, 20)}
    wide = [["unit,agedef,age,geo\\time", "2021 ", "2020 "]]
    long = ["DATAFLOW,freq,agedef,age,unit,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG"]
    for age, rate in rates.items():
        for kind, value in (("COMPLET", rate), ("REACH", rate / 2)):
            wide.append([f"NR,{kind},{age},FR", ": ", f"{value} p"])
            long.append(["ESTAT:DEMO_FRATE(1.0)", "A", kind, age, "NR", "FR", 2020, value, "p"])
    for path in text("demo_frate.tsv", wide, "\t"), text("linear.csv", long):
        fertility = read_fertility(path, "FR").at(2020)
        assert (fertility.total, fertility.per) == (approx(0.9), "woman")


def test_the_ssas_tables(text):
    def period_table(sex, e0):
        names = "Year,x,q(x),l(x),d(x),L(x),T(x),e(x),D(x),M(x),A(x),N(x),a(x),12a(x)"
        rows = []
        for age in range(120):
            alive = 1e5 * exp(-age / e0)
            life = [qx(e0), round(alive), 1, round(alive * qx(e0) * e0), 1, e0]
            rows.append([2000, age, *life, 5, 3, 0.2, 9, 0.9, 11])
        titles = ["Life table functions at 2.3 percent interest", sex, ",,,,,,,o,,,,,..,..(12)"]
        return text(f"{sex[0]}{e0}.csv", [*titles, names, *rows])

    paths = [period_table("Males", 6), period_table("Females", 9)]
    assert e0(read_mortality(paths).at(2000)) == [6, 9]
    paths = [
        text(
            f"DeathProbsE_{sex}_Hist_TR2024.csv",
            ["Probabilities of death", ["Year", *range(120)]]
            + [[year, *[qx(level)] * 120] for year in (1900, 1901)],
        )
        for sex, level in (("F", 9), ("M", 6))
    ]
    assert e0(read_mortality(paths).at(1901)) == [6, 9]


def test_the_cdcs_tables(workbook):
    def table(sex, e0):
        words = ["Probability of dying between ages x and x + 1", "Number surviving to age x"]
        rows = [[f"{x}\u2013{x + 1}", qx(e0), 1e5 * exp(-x / e0)] for x in range(100)]
        rows += [["100 and older", 1, 1e5 * exp(-100 / e0)], ["SOURCE: A registry."]]
        top = [[f"Life table for {sex}: 2019"], ["Age (years)", *words], [None, "qx", "lx"]]
        return workbook({"Table": top + rows}, f"Table{e0}.xlsx")

    assert e0(read_mortality([table("males", 6), table("females", 9)]).at(2019)) == [6, 9]


@pytest.mark.parametrize("top", [[".", "."], [0, "."], [0, 6], [".", 0.5]])
def test_the_hmds_death_rates_give_out(text, top):
    rates = [0.1] * 104 + top + ["."] * 5
    rows = [[1908, age if age < 110 else "110+", m, 0.2, 0.3] for age, m in enumerate(rates)]
    path = text(
        "Mx.txt", ["Spain, Death rates (period 1x1)", "Year Age Female Male Total", *rows], " "
    )
    assert e0(read_mortality([path]).at(1908)) == [5, 10]


def test_a_hole_at_a_younger_age_is_still_refused(text):
    rows = [[age, "." if age == 85 else 0.1, 0.2] for age in ABRIDGED]
    with pytest.raises(InputError, match=r"line 20, .*the male mx is missing"):
        read_mortality([text("t.csv", ["age,mx_male,mx_female", *rows])])


def test_ages_that_meet_in_every_kind_of_table(text):
    labels = ["15-20", "20-25", "25-30"]
    rows = list(zip(labels, RATES.values, strict=True))
    assert schedule_from_labels(dict(rows)) == RATES
    assert read_fertility(text("t.csv", ["age,asfr", *rows])).at(None).rates == RATES
    assert (
        read_fertility(text("t.csv", [["year", *labels], [1990, *RATES.values]])).at(None).rates
        == RATES
    )
    assert read_proportions_single(text("t.csv", ["age,single", *rows])) == RATES
    assert read_marriages(text("t.csv", ["age,marrying", *rows])) == RATES


@pytest.mark.parametrize(
    ("name", "top", "per"),
    [
        ("t.csv", "age,AgeSpecificFertilityRate", "woman"),
        ("t.csv", "age,A.S.F.R.", "woman"),
        ("t.csv", "age,Age specific birth rate", "woman"),
        ("t.csv", "age,Fertility rate (age-specific)", "woman"),
        ("t.csv", "AGE\u2013SPECIFIC FERTILITY RATES, 1991\nage,rate", "woman"),
        ("age_specific_fertility.csv", "age,rate", "woman"),
        ("t.csv", "age,Age-specific marital fertility rate", "wife"),
        ("t.csv", "Married women\nage,Age-specific fertility rate", "wife"),
        ("t.csv", "age,fertility rate", None),
    ],
)
def test_what_the_rates_are_per(text, name, top, per):
    fertility = read_fertility(text(name, [top, *zip(GROUPS, RATES.values, strict=True)])).at(None)
    assert (fertility.rates, fertility.per) == (RATES, per)


@pytest.mark.parametrize(
    "pattern",
    [
        "asfr_{}_{}",
        "ASFR{}{}",
        "X{}.{}",
        "rate {} {}",
        "Age specific fertility rate: {}-{}",
        "{} to {}",
    ],
)
def test_names_of_ages_across(text, pattern):
    header = [
        "Country",
        *(pattern.format(x, x + 4) for x in (15, 20, 25)),
        "Total fertility rate 15-49",
    ]
    fertility = read_fertility(text("t.csv", [header, ["Peru", 50, 200, 150, 2.0]])).at(None)
    assert (fertility.rates, fertility.per) == (RATES, "woman")


def test_proportions_single_are_those_of_the_sex_asked_for(text):
    path = text("t.csv", ["age,males,females", "15-19,0.9,0.5", "20-24,0.4,0.1"])
    assert read_proportions_single(path, Sex.FEMALE).values == (0.5, 0.1)
    with pytest.raises(InputError, match="no rows for men"):
        read_proportions_single(text("t.csv", ["Women", "age,single", "15-19,0.5", "20-24,0.1"]))
