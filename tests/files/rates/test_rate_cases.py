"""Small invented rate files, through the command line."""

import json
import re
import shutil
from pathlib import Path

import pandas as pd
import pytest
from pytest import approx

from famsim_abm import Scenario
from famsim_abm.core.errors import InputError
from famsim_abm.files.rates.rate_files import read_fertility, read_mortality

CASES = Path(__file__).parents[1] / "cases"
RATES = "age,rate\n15-19,0.05\n20-24,0.2\n25-29,0.15\n"


def scenario(rates):
    return f"format = 1\n[start]\nyear = 2000\ncouples = 20\n[[period]]\nyears = 1\n{rates}\n"


@pytest.fixture
def check(famsim):
    def check(path):
        finished = famsim("check", CASES / path)
        assert finished.status == 0, finished.err
        return " ".join(finished.out.split())

    return check


@pytest.mark.parametrize(
    ("case", "e0", "note"),
    [
        ("exact-age-intervals/s.toml", (71.2, 76.2), "from age 85 on are extrapolated"),
        ("hmd-mx-empty-top/dot.toml", (71.2, 76.2), "the oldest ages have no mx"),
        ("sheet-per-sex/s.toml", (71.2, 76.2), ""),
        ("sheet-per-year/s.toml", (54.5, 56.9), "life.xlsx 1950"),
        ("ssa-annuity-columns/s.toml", (71.2, 76.2), "ax is not needed, and was not used"),
    ],
)
def test_life_expectancy(check, case, e0, note):
    shown = check(case)
    found = re.search(r"e0 ([\d.]+) male, ([\d.]+) female", shown)
    # The tables that stop at 85+ leave up to 0.3 years to their closing.
    assert tuple(map(float, found.groups())) == approx(e0, abs=0.01 if "hmd" in case else 0.301)
    assert note in shown


def test_a_year_that_no_sheet_holds(famsim):
    finished = famsim("check", CASES / "sheet-per-year/s1700.toml")
    assert finished.status == 2
    assert "no rates for 1700: the file holds 1950, 2010" in finished.err


@pytest.mark.parametrize(
    ("case", "shown"),
    [
        ("asfr-spelt-out/short.toml", r"TFR 3\.00, TMFR \S+ \(rates per woman"),
        ("asfr-spelt-out/spelt.toml", r"TFR 3\.00, TMFR \S+ \(rates per woman"),
        ("wide-asfr-dropped/s.toml", r"TFR 2\.00, TMFR \S+ \(rates per woman"),
        ("years-across/s.toml", r"TFR 3\.10"),
    ],
)
def test_fertility(check, case, shown):
    assert re.search(shown, check(case))


def test_rates_by_age_across_columns(famsim):
    path = CASES / "wide-asfr-dropped/f.csv"
    rates = read_fertility(path).at(2000).rates
    assert rates.bounds == tuple(range(15, 55, 5))
    assert rates.values == approx((0.002, 0.018, 0.06, 0.13, 0.14, 0.045, 0.005))
    answer = json.loads(famsim("analytic", "curve", "--rates", path, "--json").out)
    assert (answer["per"], answer["observed_total"]) == ("woman", approx(2))
    assert "f.csv: the fertility rates were taken to be per 1,000." in answer["notes"]


def test_notes_reach_the_terminal_the_record_and_the_report(famsim):
    Path("f.csv").write_bytes(f"Région\n{RATES}".encode("cp1252"))
    shutil.copy(CASES / "sheet-per-year/life.xlsx", "life.xlsx")
    rates = 'fertility = { table = "f.csv" }\nmortality = { table = "life.xlsx", sheet = 1950 }'
    Path("s.toml").write_text(scenario(rates))
    finished = famsim("run", "s.toml", "-o", "out")
    record, report = (Path("out", name).read_text("utf-8") for name in ("run.json", "report.html"))
    for text in (finished.out + finished.err, record, report):
        for note in ("guessed to be Western European", "wife was assumed", "of its sheets"):
            assert note in " ".join(text.split())


def test_a_scenarios_guessed_encoding_and_a_single_year_used_for_others_are_noted(tmp_path):
    (tmp_path / "f.csv").write_text("year,tfr\n1990,3\n")
    text = "# Région\n" + scenario('fertility = { table = "f.csv" }')
    (tmp_path / "s.toml").write_bytes(text.encode("cp1252"))
    notes = " ".join(Scenario.load(tmp_path / "s.toml").plan.notes)
    assert "s.toml does not name its encoding" in notes
    assert "f.csv 1990 has no other years" in notes


@pytest.mark.parametrize(
    "rates",
    [
        'fertility = { table = "f.csv", year = 1990 }',
        'fertility = { table = "f.csv", country = "Peru" }',
        'fertility = { table = "f.csv", sheet = "Rural" }',
        'fertility = { table = { "15-49" = 0.1 }, year = 1990 }',
        'fertility = { table = { "15-49" = 0.1 }, country = "Peru" }',
        "fertility = { curve = { year = 1990 } }",
        'mortality = { sheet = "Rural" }',
        'marriage = { sheet = "Rural" }',
        'marriage = { proportions_single = { "15-49" = 0.1 }, sheet = "Rural" }',
    ],
)
def test_a_choice_that_selects_nothing(tmp_path, rates):
    (tmp_path / "f.csv").write_text(RATES)
    (tmp_path / "s.toml").write_text(scenario(rates))
    with pytest.raises(InputError, match=r"to choose|no sheet|there are none"):
        Scenario.load(tmp_path / "s.toml").plan  # noqa: B018


def test_the_analytic_commands_ask_for_a_sheet_and_list_the_others(famsim):
    ages = [f"{age}-{age + 4}" for age in range(15, 50, 5)]
    rates = pd.Series([0.1, 0.25, 0.25, 0.2, 0.1, 0.08, 0.02])
    with pd.ExcelWriter("f.xlsx") as book:
        for name, level in (("Rural", 1), ("Urban", 0.5)):
            frame = pd.DataFrame({"age": ages, "asmfr": rates * level})
            frame.to_excel(book, sheet_name=name, index=False)
    finished = famsim("analytic", "curve", "--rates", "f.xlsx")
    assert "the sheets 'Rural' and 'Urban' both hold fertility rates" in finished.err
    # Only the life tables have years, and only the fertility has this sheet.
    files = ("--fertility", "f.xlsx", "--mortality", CASES / "sheet-per-year/life.xlsx")
    finished = famsim("analytic", "formation", *files, "--sheet", "Urban", "--year", 1950, "--json")
    answer = json.loads(finished.out)
    assert (answer["tmfr"], answer["e0"]) == (approx(2.5), approx(56.9, abs=0.3))
    assert "f.xlsx: of its sheets, 'Urban' was read, and not 'Rural'." in answer["notes"]
    finished = famsim("analytic", "formation", *files, "--sheet", "Towns")
    assert "none of the files has a sheet 'Towns'" in finished.err


@pytest.mark.parametrize(
    ("header", "foot", "per"),
    [
        ("Births per 1,000 women", "", "woman"),
        ("Births per 1000 currently married women", "", "wife"),
        ("ASFR", "TFR (15-49);2.0\nGFR;95\nCrude birth rate;24.1\n", "woman"),
    ],
)
def test_fertility_as_survey_reports_print_it(tmp_path, header, foot, per):
    (tmp_path / "f.csv").write_text(f"Age;{header}\n15-19;50\n20-24;200\n25-29;150\n{foot}")
    found = read_fertility(tmp_path / "f.csv").at(None)
    assert (found.total, found.per) == (approx(2), per)


def test_per_chooses_between_rates_per_woman_and_per_wife(tmp_path):
    (path := tmp_path / "f.csv").write_text("age,ASFR,ASMFR\n15-19,0.1,0.3\n20-24,0.2,0.3\n")
    totals = [read_fertility(path, per=per).at(None).total for per in ("woman", "wife")]
    assert totals == approx([1.5, 3])
    with pytest.raises(InputError, match='choose with per = "woman"'):
        read_fertility(path)


def test_years_across_with_nothing_to_say_what_they_hold(tmp_path):
    (tmp_path / "x.csv").write_text("country,1999,2000\nAland,3.1,3.0\n")
    with pytest.raises(InputError, match="Nothing says what its values are"):
        read_fertility(tmp_path / "x.csv").at(2000)


def test_sheets_named_for_sex_and_year_with_ages_up_to_under_the_next(tmp_path):
    life = pd.read_csv(CASES / "exact-age-intervals" / "life.csv")
    life["age"] = life["age"].str.replace("-", " to under ")
    with pd.ExcelWriter(tmp_path / "life.xlsx") as book:
        for sheet, column in (("F1950", "qx_female"), ("M1950", "qx_male")):
            table = life[["age", column]].set_axis(["age", "qx"], axis=1)
            table.to_excel(book, sheet_name=sheet, index=False)
    tables = read_mortality([tmp_path / "life.xlsx"]).at(1950).tables
    assert [table.life_expectancy for table in tables] == approx([71.2, 76.2], abs=0.35)
