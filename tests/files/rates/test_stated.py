"""What is stated of a rate file, the advice to state it, and rows that must be told apart."""

import re
import tomllib
from pathlib import Path

import openpyxl
import pytest
from pytest import approx

from famsim_abm import InputError, Scenario
from famsim_abm.files.rates.analytic_inputs import read_marriages
from famsim_abm.files.rates.indicators import read_country
from famsim_abm.files.rates.rate_files import (
    Stated,
    read_fertility,
    read_migration,
    read_mortality,
    read_proportions_in_union,
    read_proportions_single,
)
from tests.files import un_headers

AGES = ["15-19", "20-24", "25-29", "30-34", "35-39", "40-44", "45-49"]
PER_1000 = [20, 80, 120, 100, 50, 9, 1]  # a TFR of 1.9
ABRIDGED = [0, 1, *range(5, 101, 5)]


@pytest.fixture
def file(tmp_path):
    def file(*lines, name="t.csv"):
        (tmp_path / name).write_text("\n".join(lines) + "\n", encoding="utf-8")
        return tmp_path / name

    return file


def by_age(pattern):
    """Lines with `{age}`, and the rate per 1,000, per woman and doubled."""
    return [
        pattern.format(age=age, n=n, rate=n / 1000, twice=n / 500)
        for age, n in zip(AGES, PER_1000, strict=True)
    ]


def across(factor=1):
    return ",".join(str(n * factor) for n in PER_1000)


def births(path, country=None, year=None, notes=None, **settings):
    note = (notes if notes is not None else []).append
    return read_fertility(path, country, note=note, stated=Stated.of(**settings)).at(year)


def advice_in(error, key, *names):
    """The setting that a refusal advises, with these names in place of its NAMEs."""
    text = re.search(rf'{key} = (\{{.*?\}}|"[^"]*")', str(error.value))[0]
    for name in names:
        text = text.replace("NAME", name, 1)
    return tomllib.loads(text)


@pytest.mark.parametrize(
    ("lines", "settings"),
    [
        (
            ["Alter,Ziffer", *by_age("{age},{rate}")],
            {"columns": {"age": "alter", "asfr": "Ziffer"}},
        ),
        (["age,asfr,new", *by_age("{age},{twice},{rate}")], {"columns": {"asfr": "new"}}),
        (["age,value,b", *by_age("{age},{twice},{rate}")], {"columns": {"asfr": "b"}}),
        (["age,je 1000", *by_age("{age},{n}")], {"columns": {"asfr": "je 1000"}}),
        (["age,rate", *by_age("{age},{rate}")], {"unit": "Per woman"}),
        (["age,asfr per 1000", *by_age("{age},{rate}")], {"unit": "per woman"}),
        (["age,asfr", *by_age("{age},{n}e-1")], {"unit": "%"}),
        (["label," + ",".join(AGES), f"a,{across()}"], {"columns": {"asfr": "20-24"}}),
        (["Land,Jahr,Z", "A,2000,1900"], {"columns": {"tfr": "Z"}, "unit": "per 1000"}),
        (["age,r1,r2,r3", *by_age("{age},{twice},{rate},1")], {"columns": {"asfr": "r2"}}),
        (["year,F1,F2,F3", "2000,1,1.9,3"], {"columns": {"tfr": "F2"}}),
        (["country,2000,2001", "A,1.9,1.9"], {"columns": {"tfr": 2000}}),
        (
            ["age,kind,asfr", *by_age("{age},1,{twice}"), *by_age("{age},2,{rate}")],
            {"rows": {"kind": 2}},
        ),
    ],
)
def test_stated_columns_rows_and_units_overrule_the_guesses(file, lines, settings):
    source = read_fertility(file(*lines), stated=Stated.of(**settings))
    fertility = source.at(2000 if source.dated else None)
    assert (fertility.total, fertility.per) == (approx(1.9), "woman")


def test_the_columns_of_two_files_are_stated_together(file):
    males = file("Alter,M,lx", *(f"{age},50,{100 - age}" for age in range(90)), name="a.csv")
    females = file("Alter,W", *(f"{age},40" for age in range(90)), name="b.csv")
    stated = Stated.of({"age": "Alter", "qx_male": "M", "qx_female": "W"}, unit="per 1,000")
    tables = read_mortality([males, females], stated=stated).at(None).tables
    assert [table.survivors[10] for table in tables] == approx([0.95**10, 0.96**10])


@pytest.mark.parametrize(
    ("lines", "key", "names"),
    [
        (["Alter,Ziffer", *by_age("{age},{rate}")], "columns", ["Alter", "Ziffer"]),
        (["age,Ziffer", *by_age("{age},{rate}")], "columns", ["Ziffer"]),
        (["age,rate a,rate b", *by_age("{age},{rate},{twice}")], "columns", []),
        (["age,asfr", *(f"{age},63.33333" for age in AGES[:6])], "unit", []),
        (["label," + ",".join(AGES), f"a,{across()}"], "columns", []),
        (["country,2000", "A,1.9"], "columns", ["2000"]),
        (["year,tfr", "2000,1900"], "unit", []),
        (["year,Variant,tfr", "2000,High,1.9", "2000,Low,1.2"], "rows", []),
        (["year,area,tfr", "2000,North,1.9", "2001,South,1.2"], "rows", []),
        (["country,tfr", "A,1.9", "B,3"], "rows", []),
        (["income,tfr", "Low,1.9", "Medium,3", "High,2"], "rows", []),
        (["zone,tfr", "North,1.9", "Central,3"], "rows", []),
        (["who,tfr", "F,1.9", "M,3"], "columns", []),
        (["age,rectype,asfr", *by_age("{age},1,{rate}"), *by_age("{age},2,{twice}")], "rows", []),
        (["Caste,age,asfr", *by_age("a,{age},{rate}"), *by_age("b,{age},{twice}")], "rows", []),
        (
            [
                "indicator,age,value",
                *by_age("ASFR a,{age},{rate}"),
                *by_age("ASFR b,{age},{twice}"),
            ],
            "rows",
            [],
        ),
    ],
)
def test_the_advice_in_a_refusal_works(file, lines, key, names):
    with pytest.raises(InputError) as error:
        births(file(*lines))
    assert births(file(*lines), **advice_in(error, key, *names)).total == approx(1.9)


def test_the_advice_works_for_the_other_kinds_of_table(file):
    def followed(read, key, *names):
        with pytest.raises(InputError) as error:
            read(Stated())
        return read(Stated.of(**advice_in(error, key, *names)))

    path = file("age,Maenner,Frauen", *(f"{age},0.05,0.04" for age in range(60)), "60+,1,1")
    deaths = followed(lambda s: read_mortality([path], stated=s), "columns", "Maenner", "Frauen")
    assert [table.survivors[1] for table in deaths.at(None).tables] == approx([0.95, 0.96])
    path = file("year,LEm,LEw", "2000,70,75")
    deaths = followed(lambda s: read_mortality([path], stated=s), "columns", "LEm", "LEw")
    assert deaths.at(None).life_expectancies == (70, 75)
    path = file("age,ledig", "15-19,0.9", "20-24,0.4")
    single = followed(lambda s: read_proportions_single(path, stated=s), "columns", "ledig")
    assert single.values == (0.9, 0.4)
    path = file("year,age,single", "1990,15-19,0.9", "1990,20-24,0.4", "2000,15-24,0.5")
    assert followed(lambda s: read_proportions_single(path, stated=s), "rows").values == (0.9, 0.4)
    path = file("age,status,value", *(f"{a},{s},0.{n}" for s, n in ("a6", "b4") for a in AGES[:2]))
    union = followed(lambda s: read_proportions_in_union(path, stated=s), "rows")
    assert union.at(None).values == (0.6, 0.6)
    path = file("year,Saldo", "2000,2.5")
    migration = followed(lambda s: read_migration(path, stated=s), "columns", "Saldo")
    assert list(migration.at(None).values) == [2.5]
    for unit, value in (("thousands", 2500), ("per 1,000", 0.0025)):
        stated = Stated.of({"net": "Saldo"}, unit=unit)
        assert list(read_migration(path, stated=stated).at(None).values) == [value]


SCENARIO = """
[start]
year = 2000
couples = 20
[[period]]
years = 2
burn_in = true
mortality = { e0_male = 68, e0_female = 72 }
marriage = { mean_age = 24 }
partition = { rule = "nuclear" }
fertility = { table = "t.csv", columns = { age = "Alter", asmfr = "Z" }, unit = "per 1,000", \
rows = { "Ost/West" = "Ost" } }
[[period]]
years = 3
"""


@pytest.fixture
def stated_scenario(file):
    file("Ost/West,Alter,Z,Z2", *by_age("Ost,{age},{n},450"), *by_age("West,{age},5,5"))
    return file(SCENARIO, name="s.toml")


def test_what_is_stated_survives_changes_saving_and_resuming(famsim, stated_scenario):
    def yearly(folder, *arguments):
        finished = famsim("run", *arguments, "--engine", "agents", "--no-report", "-o", folder)
        assert finished.status == 0, finished.err
        return Path(folder, "yearly.csv").read_text().splitlines()

    change = ("--set", "fertility.columns.asmfr=Z2")
    whole = yearly("whole", stated_scenario, *change)
    assert whole != yearly("plain", stated_scenario)
    yearly("first", stated_scenario, *change, "--until", 2003)
    assert yearly("rest", stated_scenario, *change, "--resume", "first")[-1] == whole[-1]
    scenario = Scenario.load(stated_scenario).with_settings({"fertility.columns.asmfr": "Z2"})
    scenario.save("saved.toml")
    assert yearly("saved", "saved.toml") == whole
    stated_scenario.with_name("t.csv").unlink()
    assert yearly("again", "whole/run.json") == whole


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('age = "Alter"', 'age = "Altr"', "no column is called 'Altr'. Did you mean 'Alter'"),
        ('age = "Alter"', 'Alter = "age"', "the role comes first"),
        ("asmfr =", "asmr =", "role 'asmr'. Did you mean 'asmfr'"),
        ("per 1,000", "per dozen", "line 11.*not one of: per woman"),
        ("per 1,000", "thousands", "a unit for numbers of people"),
        ('= "Ost"', '= "Osten"', "no row has 'Osten'.*Did you mean 'Ost'"),
        ("mean_age = 24", 'mean_age = 24, unit = "per cent"', "give mean_age or unit, not both"),
    ],
)
def test_a_faulty_statement_is_refused(stated_scenario, old, new, message):
    stated_scenario.write_text(SCENARIO.replace(old, new))
    with pytest.raises(InputError, match=message):
        _ = Scenario.load(stated_scenario).plan


STATISTICS_CANADA = (
    "REF_DATE,GEO,DGUID,Characteristics,UOM,UOM_ID,SCALAR_FACTOR,SCALAR_ID,VECTOR,COORDINATE,VALUE,"
    "STATUS,SYMBOL,TERMINATED,DECIMALS"
)
AGES_IN_WORDS = [
    (f"Age-specific fertility rate, females {age.replace('-', ' to ')} years", n)
    for age, n in zip(AGES, PER_1000, strict=True)
] + [("Total fertility rate per 1,000 females", 1900)]
ORDINARY = {
    "ages inside Statistics Canada's indicators": [
        STATISTICS_CANADA,
        *(f'2012,Norland,N1,"{t}",Rate,257,units,0,v{n},1.{n},{n},,,,1' for t, n in AGES_IN_WORDS),
    ],
    "ages inside anybody's indicators": [
        "country,year,indicator,value",
        *(f'Norland,2012,"{text}",{n}' for text, n in AGES_IN_WORDS),
    ],
    "summary rates beside the ages": [
        "country_name,year,"
        + ",".join(f"fertility_rate_{age.replace('-', '_')}" for age in AGES)
        + ",total_fertility_rate,gross_reproduction_rate,general_fertility_rate",
        f"Norland,2012,{across()},1.9,0.927,55",
    ],
    "the UN's workbook of 2015": [
        'Index,Variant,"Major area, region, country or area *",Notes,Country code,Period,'
        + ",".join(AGES),
        f"0,Estimates,Norland,,901,2010-2015,{across()}",
        f"1,Estimates,Westmark,,902,2010-2015,{across(2)}",
    ],
    "spellings of one country": ["country,year,tfr", "Norland,2011,3", "NORLAND,2012,1.9"],
    "a code in some rows": ["country,ISO3,year,tfr", "Norland,NOL,2011,3", "Norland,,2012,1.9"],
    "a slip in a name": ["country,ISO3,year,tfr", "Norland,NOL,2011,3", "Norlnd,NOL,2012,1.9"],
    "years with separators": ["country;year;tfr", "Norland;2.000;3", "Norland;2.012;1,9"],
    "areas": ["area,year,tfr", "Westmark,2012,3", "Norland,2012,1.9"],
    "an area of a country": ["country,region,year,tfr", "X,Norland,2012,1.9", "X,South,2012,3"],
}


@pytest.mark.parametrize("layout", ORDINARY)
def test_ordinary_files_give_their_rates(file, layout):
    fertility = births(file(*ORDINARY[layout], name="fertility.csv"), "Norland", 2012)
    assert (fertility.total, fertility.per) == (approx(1.9), "woman")


@pytest.mark.parametrize(
    ("lines", "said"),
    [
        (["sex,age,asfr", *by_age("male,{age},{twice}"), *by_age("female,{age},{rate}")], "men"),
        (["who,age,asfr", *by_age("Men,{age},{twice}"), *by_age("Women,{age},{rate}")], "men"),
        (["age,asfr_male,asfr_female", *by_age("{age},{twice},{rate}")], "'asfr_male'"),
        (["sex,e0,tfr", "male,70,", "female,75,1.9"], "men"),
        (["Zone,age,asfr", *by_age("a,{age},{twice}"), *by_age("Total,{age},{rate}")], "'Total'"),
        (["residence,tfr", "Urban,1.5", "All areas,1.9", "Rural,3"], "not those with 'Urban'"),
        (["country,region,tfr", "X,North,3", "X,,1.9"], "not those with 'North'"),
        (["scenario,tfr", "High,3", "Principal projection,1.9"], "not 'High'"),
        (["series,tfr", "High,3", "Medium,1.9", "Low,1"], "'Medium' in 'series'"),
        (["tfr_high,tfr_medium,tfr_low", "3,1.9,1"], "not 'tfr_high' and 'tfr_low'"),
        (["Variant,tfr", "High,1.9"], "the variant 'High' was read"),
        (["type,tfr", "Projection,3", "Estimate,1.9"], "'Estimate' in 'type'"),
        (["age,asfr", *by_age("{age},{rate}"), "15-49,0.05"], "'15-49' are totals"),
        (["year,tfr", "2000,1.9", "n/a,3"], "line 3, column 'year' was not used"),
    ],
)
def test_the_rows_of_women_of_the_total_and_of_the_medium_variant_are_read(file, lines, said):
    notes = []
    assert births(file(*lines), notes=notes).total == approx(1.9)
    assert any(said in note for note in notes), notes


@pytest.mark.parametrize(
    ("name", "lines"),
    [
        ("t.csv", ["sex,age,asfr", *by_age("male,{age},{rate}")]),
        ("t.csv", ["Fertility of men", "age,asfr", *by_age("{age},{rate}")]),
        ("t.csv", ["Age of father,asfr", *by_age("{age},{rate}")]),
        ("t.csv", ["year,tfr_male", "2000,2"]),
        ("asfr_men.csv", ["age,asfr", *by_age("{age},{rate}")]),
    ],
)
def test_mens_fertility_is_refused(file, name, lines):
    with pytest.raises(InputError, match="men's rates"):
        births(file(*lines, name=name))


def test_the_companion_models_tables_tell_the_sexes_apart(file):
    men = ["sex,age,marrying", "male,15-19,0.1", "male,20-24,0.5"]
    assert read_marriages(file(*men, "female,15-19,0.6", "female,20-24,0.3")).values == (0.6, 0.3)
    with pytest.raises(InputError, match="no rows for women"):
        read_marriages(file(*men))


def test_a_principal_sheet_is_preferred(tmp_path):
    book, notes = openpyxl.Workbook(), []
    for name, tfr in (("High fertility", 3), ("Principal", 1.9), ("Young age structure", 2.5)):
        sheet = book.create_sheet(name)
        sheet.append(["year", "tfr"])
        sheet.append([2030, tfr])
    book.save(tmp_path / "t.xlsx")
    assert births(tmp_path / "t.xlsx", notes=notes).total == 1.9
    assert "'Principal' was read, and not 'Young age structure'" in notes[-1]


def test_a_misaligned_row_matters_only_in_the_country_asked_for(file):
    path = file("country,year,tfr", "A,2000,1.9", "Korea, Rep.,2000,1", "C,2000,3", "C,2001,3")
    notes = []
    assert births(path, "A", notes=notes).total == 1.9
    assert notes[0].startswith("t.csv, line 3 was not used: this row has 4 cells")
    with pytest.raises(InputError, match="line 3: this row has 4 cells"):
        births(path, "Korea, Rep.")


def test_a_faulty_year_of_a_country_matters_only_if_it_is_used(file):
    path, notes = (
        file("country,year,tfr,e0_male,e0_female", "A,2000,2,6.8,70", "A,2001,2,68,70"),
        [],
    )
    (period,) = read_country(path, "A", note=notes.append, used=range(2001, 2002)).periods
    assert period.first_year == 2001
    assert "line 2, column 'e0_male' was not used" in notes[0]
    with pytest.raises(InputError, match="line 2, column 'e0_male'"):
        read_country(path, "A")


def test_a_scenario_notes_a_fault_in_a_year_that_it_does_not_use(file):
    file("year,e0_male,e0_female", "1990,6.8,72", "1991,68,72", name="e0.csv")
    text = "[[period]]\nyears = 1\nmarriage = { mean_age = 24 }\nfertility = { tmfr = 5 }\n"
    text += 'partition = { rule = "nuclear" }\nmortality = { table = "e0.csv", year = 1991 }'
    notes = Scenario.load(file(text, name="s.toml")).plan.notes
    assert any(note.startswith("e0.csv, line 2, column 'e0_male' was not used") for note in notes)
    with pytest.raises(InputError, match="line 2, column 'e0_male'"):
        _ = Scenario.load(file(text.replace("1991", "1990"), name="s.toml")).plan


def test_survival_probabilities_make_a_life_table(file):
    path = file("age,px_female,px_male", *(f"{age},0.96,0.95" for age in range(101)))
    tables = read_mortality([path]).at(None).tables
    assert [table.survivors[50] for table in tables] == approx([0.95**50, 0.96**50])


@pytest.mark.parametrize(
    ("read", "lines", "message"),
    [
        (births, ["year,tfr", "2000,18"], "line 2, column 'tfr': '18' is not a possible"),
        (births, ["year,tfr", "2000,0.18"], "line 2, column 'tfr': '0.18' is not a possible"),
        (births, ["age,asfr", "15-19,0.02", "20-24,0.8"], "line 3, column 'asfr': '0.8' is more"),
        (
            lambda path: read_mortality([path]),
            ["age,mx_male,mx_female", *(f"{a},{0.3 if a == 20 else 0.003},0.1" for a in ABRIDGED)],
            "line 7, column 'mx_male': '0.3' gives over 20 times",
        ),
    ],
)
def test_implausible_values_are_refused_with_their_line(file, read, lines, message):
    with pytest.raises(InputError, match=message):
        read(file(*lines))


def test_the_uns_fertility_and_life_tables_by_their_whole_headers(file):
    top = "LocID,Location,Variant,Time"
    rows = "\n".join(by_age("901,Norland,Medium,2000,{age},{n}e-1"))  # all below 100 per 1,000
    path = file(un_headers.whole(f"{top},AgeGrp,ASFR\n{rows}", un_headers.FERTILITY))
    assert births(path, "901").total == approx(0.19)
    rows = [
        f"901,Norland,Medium,2000,{sex},{age},{q}"
        for sex, risk in (("Male", 0.05), ("Female", 0.04), ("Total", 0.045))
        for age, q in [*((age, risk) for age in range(100)), ("100+", 1)]
    ]
    path = file(
        un_headers.whole("\n".join([f"{top},Sex,AgeGrp,qx", *rows]), un_headers.LIFE_TABLES)
    )
    tables = read_mortality([path], "Norland").at(2000).tables
    assert [table.survivors[10] for table in tables] == approx([0.95**10, 0.96**10])
