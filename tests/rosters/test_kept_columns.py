from pathlib import Path

import pandas as pd
import pytest

from famsim_abm import Household, InputError, Person, Scenario, run
from famsim_abm.rosters import describe_roster, import_roster

ROSTER = """household;person;relationship;sex;age;usual resident;Education;acres;plot;name
b;3;son;m;9;yes;3;2,5;007;=Ali
b;4;other relative;m;50;no;16;2,5;007;Guest
b;1;head;m;40;yes;12;2,5;007;Omar
b;2;wife;f;35;yes;NA;2,5;007;Sara
a;1;head;f;30;yes;5;-1;010;Noor
"""


class Pupil(Person):
    education: int = 0


class Farm(Household):
    land: float = 0.0


def test_kept_columns_fill_a_runs_own_fields(famsim):
    Path("r.csv").write_text(ROSTER)
    keep = ["--keep", "education", "--keep", "land=acres", "--keep", "name"]
    done = famsim("import", "r.csv", "-o", "people.csv", "--year", 2020, *keep)
    assert "Columns ignored: plot (--keep COLUMN" in done.out
    assert "'Education' was kept as 'education', and holds whole numbers (blank for 1)" in done.out
    written = pd.read_csv("people.csv").sort_values("age")
    assert written["name"].tolist() == ["'=Ali", "Noor", "Sara", "Omar"]

    stated = {"start": {"population": "people.csv"}, "period": [{"years": 1}]}
    stated["period"][0]["mortality"] = {"e0_male": 85, "e0_female": 88}
    results = run(Scenario.from_dict(stated), person_class=Pupil, household_class=Farm)
    people = results.population.to_frame().query("origin == 'imported'").sort_values("age")
    assert people["education"].tolist() == [3, 5, 0, 12]
    assert people["land"].tolist() == [2.5, -1, 2.5, 2.5]
    notes = " ".join(results.notes)
    assert "education is blank for 1" in notes
    assert "leaves out these columns of the starting population: name." in notes


@pytest.mark.parametrize("keep", ["code=plot", ["code = PLOT"], {"code": "plot"}])
def test_ways_to_ask_and_codes_keep_their_zeros(imported, keep):
    assert imported(ROSTER, keep=keep)["code"] == ["010", "007", "007", "007"]


@pytest.mark.parametrize("line", ['keep = ["code=plot"]', 'keep = { code = "plot" }'])
def test_a_mapping_keeps_columns_unless_an_option_replaces_it(roster, tmp_path, line):
    path, mapping = roster(ROSTER), tmp_path / "m.toml"
    mapping.write_text(line)
    assert list(import_roster(path, mapping=mapping).population.extra) == ["code"]
    assert list(import_roster(path, mapping=mapping, keep="name").population.extra) == ["name"]
    mapping.write_text(line.replace("plot", "absent"))
    assert not describe_roster(path, mapping=mapping)["not_computed"]


def test_a_draft_mapping_remembers_them(roster, tmp_path):
    with pytest.raises(InputError) as raised:
        import_roster(roster(ROSTER.replace(";m;", ";1;")), keep="code=plot")
    (tmp_path / "m.toml").write_text(raised.value.cause.partition("\n\n")[2])
    assert "code" in import_roster(roster(ROSTER), mapping=tmp_path / "m.toml").population.extra


@pytest.mark.parametrize(
    ("keep", "message"),
    [
        ("Weight", "'Weight' is a built-in column.*person_weight=Weight"),
        ("year=acres", "'year' is a built-in column.*person_year=acres"),
        ("educaton", "no column is called 'educaton'.*Did you mean 'Education'"),
        (["a=acres", "A=plot"], "two columns cannot both be kept as 'A'"),
        ("land=", "give its header or NAME=HEADER"),
        ([3], "give a name in quotation marks"),
    ],
)
def test_what_cannot_be_kept_is_refused_with_the_fix(roster, keep, message):
    with pytest.raises(InputError, match=message):
        import_roster(roster(ROSTER), keep=keep)


def test_words_among_numbers_are_pointed_out(imported):
    result = imported(ROSTER.replace("NA", "DK"), keep="Education")
    assert "holds text, since it has 'DK' among its numbers" in result.notes[-1]


def test_a_data_sets_codes_stay_and_their_labels_are_shown(tmp_path):
    people = {"household": 1, "relationship": ["head", "son"], "sex": "m", "age": [40, 9]}
    pd.DataFrame(people | {"hv108": [98, 3]}).to_stata(
        tmp_path / "r.dta", write_index=False, value_labels={"hv108": {98: "don't know"}}
    )
    result = import_roster(tmp_path / "r.dta", keep="education=hv108")
    assert result.population.to_frame()["education"].tolist() == [98, 3]
    assert 'such as 98 for "don\'t know"' in result.notes[-1]
