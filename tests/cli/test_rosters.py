import json
import shutil
from pathlib import Path

import pytest

from famsim_abm.files.populations.population_file import read_population

WEIGHTED = """household,relationship,sex,age,weight
a,head,f,70,3
b,head,m,40,1
b,wife,f,30,1
b,son,m,10,1
b,son,m,99,1
"""
SCENARIO = """format = 1
seed = 1
start = { population = "people.csv", year = 2020 }
[[period]]
years = 10
mortality = { family = "west", e0_male = 64, e0_female = 66 }
marriage = { mean_age = 26 }
fertility = { tmfr = 6 }
partition = { rule = "shah", cpt = -0.015 }
"""


@pytest.fixture
def village(famsim, pytestconfig):
    return shutil.copy(pytestconfig.rootpath / "scenarios" / "village_roster.csv", "village.csv")


def test_describe_weights_every_measure(famsim):
    Path("r.csv").write_text(WEIGHTED)
    found = json.loads(famsim("describe", "r.csv", "--json").out)
    assert (found["persons"], found["households"], found["weighted_persons"]) == (5, 2, 7)
    assert (found["mean_size"], found["pct_size_le3"], found["pct_size_ge8"]) == (1.75, 75, 0)
    assert found["household_types"]["hammel_laslett"]["simple"] == 25
    # A son of 99 under a father of 40 is of unknown age.
    assert found["unknown_ages"] == 1
    assert found["mean_age"] == pytest.approx((3 * 70 + 40 + 30 + 10) / 6)
    assert found["ages"][14] == {"age_group": "70-74", "pct": 50, "pct_male": 0, "pct_female": 50}


def test_describe_says_what_it_could_not_compute(famsim):
    Path("r.csv").write_text("home,sex,age\n1,1,20-24\n1,2,20-24\n")
    refused = famsim("describe", "r.csv")
    assert refused.status == 2
    assert 'household = ""' in refused.err
    done = famsim("describe", "r.csv", "--column", "household=home")
    assert done.status == 0
    assert "2.000" in done.out
    assert "Not computed: ages (line 2, column 'age'" in done.out
    assert "[codes.sex]" in done.out


def test_a_roster_and_its_import_are_described_alike(famsim, village):
    done = famsim("import", village, "-o", "out/people.csv", "--year", 2020)
    assert done.status == 0
    assert "all 136 persons in 25 households" in done.out
    assert "men with several wives 1 line 29" in " ".join(done.out.split())
    assert read_population("out/people.csv").year == 2020
    before, after = (
        json.loads(famsim("describe", name, "--json").out) for name in (village, "out/people.csv")
    )
    for key in ("persons", "mean_size", "sizes", "household_types", "pct_multi_couple"):
        assert before[key] == after[key]
    assert "collateral joint" in famsim("describe", "out/people.csv").out


def test_import_replaces_only_with_force_and_never_its_input(famsim, village):
    Path("people.csv").write_text("mine")
    assert famsim("import", village, "-o", "people.csv").status == 2
    assert Path("people.csv").read_text() == "mine"
    assert famsim("import", village, "-o", "people.csv", "--force").status == 0
    assert "also the input" in famsim("import", village, "-o", village, "--force").err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--column", "hhcode"], "ROLE=HEADER"),
        (["--column", "houshold=x"], "Did you mean 'household'"),
        (["--column", "sex=a", "--column", "sex=b"], "twice"),
        (["--column", "age="], "no column for age"),
        (["--mapping", "absent.toml"], "no such file"),
        (["--year", "99999"], "year must be"),
    ],
)
def test_bad_options_exit_2_and_write_nothing(famsim, village, options, message):
    done = famsim("import", village, "-o", "people.csv", *options)
    assert (done.status, message in done.err) == (2, True)
    assert [path.name for path in Path().iterdir()] == [village]


def test_an_import_runs_on_both_engines_with_one_result(famsim, village):
    famsim("import", village, "-o", "people.csv")
    Path("s.toml").write_text(SCENARIO)
    for engine in ("agents", "compiled"):
        assert famsim("run", "s.toml", "--engine", engine, "-o", engine, "--no-report").status == 0
    assert (
        Path("agents/population.csv").read_bytes() == Path("compiled/population.csv").read_bytes()
    )
    later = read_population("agents")
    assert later.year == 2030
    assert 100 < len(later.sources) <= 136 < len(later)  # survivors keep their source ids


def test_text_from_a_roster_stays_text(famsim):
    Path("r.csv").write_text(WEIGHTED.replace("a,head", "=1+1,head"))
    famsim("import", "r.csv", "-o", "people.csv")
    assert ",'=1+1," in Path("people.csv").read_text()
    assert "=1+1" in set(read_population("people.csv").sources["source_household"])


def test_what_was_left_out_or_guessed_is_printed(famsim):
    text = "hh,id,rel,sex,age,usual resident,name\n1,1,head,m,40,yes,José\n1,2,aunt,f,70,no,Ana\n"
    Path("r.csv").write_bytes(text.encode("cp1252"))
    notes = json.loads(famsim("describe", "r.csv", "--json").out)["notes"]
    assert len(notes) == 3  # the encoding, the column "id" and the visitor
    done = famsim("import", "r.csv", "-o", "people.csv")
    for out in (famsim("describe", "r.csv").out, done.out):
        assert all(f"Note: {note}" in out for note in notes)
        assert "Columns ignored: name" in out
    assert "1 person in 1 household to people.csv, and left out 1." in done.out
    assert "Wrote all 2" in famsim("import", "r.csv", "-o", "all.csv", "--members", "all").out
