"""Every published code of DHS, MICS and IPUMS, as a bare number and as its label."""

import re
from pathlib import Path

import pandas as pd
import pytest

from famsim_abm.core.errors import InputError
from famsim_abm.files.tables import read_table
from famsim_abm.rosters import describe_roster
from famsim_abm.rosters.mapping import RosterMapping
from famsim_abm.rosters.roster import recognise

SECTIONS = dict(
    re.findall(r"(?m)^\[(.*)\]\n((?:.+\n)+)", Path(__file__).with_name("codebooks.txt").read_text())
)
MICS = """HH1,HH2,HL1,HL3,HL4,HL5M,HL5Y,HL6,MLINE,FLINE,hhweight
1,1,1,1,1,1,1970,50,0,0,0.5
1,1,2,2,2,1,1975,45,0,0,0.5
1,1,3,3,1,1,1995,25,0,0,0.5
1,1,4,13,2,1,2010,10,0,0,0.5
1,1,5,96,1,1,1950,70,0,0,0.5
2,1,1,1,2,1,1990,30,,,1.5
2,1,2,3,2,98,9998,98,1,0,1.5
"""
ENGLISH = {1: "HEAD", 2: "SPOUSE / PARTNER", 3: "SON / DAUGHTER", 96: "OTHER (NOT RELATED)"}
FRENCH = {1: "Chef de ménage", 2: "Époux/épouse", 3: "Fils/fille", 96: "Sans lien de parenté"}


@pytest.mark.parametrize("section", SECTIONS)
@pytest.mark.parametrize("written", ["code", "label"])
def test_every_code(tmp_path, section, written):
    survey, header, role = section.split()
    expected = {
        entry.split(" ", 1)[written == "label"]: meaning
        for line in SECTIONS[section].splitlines()
        for meaning, entries in [line.split(": ", 1)]
        for entry in entries.split("; ")
    }
    path = tmp_path / "codes.csv"
    pd.DataFrame({"household": 1, header: list(expected)}).to_csv(path, index=False)
    told = RosterMapping(survey=survey, members="slept" if role == "slept_here" else "usual")
    roster = recognise(read_table(path, [header]), told)
    assert {text: roster.meaning(role, text) for text in expected} == expected


@pytest.mark.parametrize(
    ("sign", "cells"),
    [
        ("STATEFIP", ["1", "2", "4", "0"]),
        ("STATEFIP", ["No children", "1 child", "3", "N/A"]),
        ("COUNTRY", ["0", "1", "3", "99"]),
    ],
)
def test_children_ever_born_in_ipums(imported, sign, cells):
    rows = "|".join(f"1,1,1,{n + 1},2,40,single,{cell}" for n, cell in enumerate(cells))
    people = imported(f"{sign},SERIAL,HHWT,PERNUM,SEX,AGE,MARST,CHBORN|{rows}")
    assert people["children_ever_born"] == [0, 1, 3, 0]


@pytest.fixture
def spss(roster, tmp_path):
    def write(text, labels):
        import pyreadstat

        path = tmp_path / "hl.sav"
        pyreadstat.write_sav(pd.read_csv(roster(text)), path, variable_value_labels=labels)
        return path

    return write


@pytest.mark.parametrize("labels", [{}, ENGLISH, FRENCH])
def test_mics_needs_no_mapping(imported, spss, labels):
    path = spss(MICS, {"HL3": labels, "HL6": {98: "NSP"}} if labels else {})
    people = imported(path)
    assert people["source_household"] == ["1/1"] * 5 + ["2/1"] * 2
    assert people["unrelated"] == [False] * 4 + [True, False, False]
    assert people["mother"] == [0, 0, 2, 0, 0, 0, 1]  # asked only under 18
    assert people["weight"] == [0.5] * 5 + [1.5] * 2
    assert people.counts["age_imputed"] == 1
    assert any("were not understood" in note for note in people.notes) == (labels == FRENCH)


def test_the_rounds_of_mics_keep_age_and_parents_in_different_columns(imported):
    third = imported("HH1,HH2,HL1,HL3,HL4,HL5,HL6|1,1,1,1,2,30,1|1,1,2,3,2,4,0")
    assert third["age"] == [30, 4]
    sixth = imported("HH1,HH2,HL1,HL3,HL4,HL6,HL14,HL18|1,1,1,1,2,30,,|1,1,2,12,2,4,1,")
    assert sixth["mother"] == [0, 1]
    with pytest.raises(InputError, match=r"use hl\.sav"):
        imported("HH1,HH2,LN,wmweight|1,1,2,0.5")


def test_a_label_that_is_not_understood_is_not_read_by_its_code(imported, spss):
    with pytest.raises(InputError, match=r"no meaning for relationship '13' \('Godchild'\)"):
        imported(spss(MICS, {"HL3": ENGLISH | {13: "Godchild"}}))


def test_codes_labelled_as_age_groups_are_not_ages(imported, spss):
    path = spss("hh,sex,age,rel|1,m,9,head|1,m,1,son", {"age": {1: "0-4", 9: "40-44"}})
    with pytest.raises(InputError, match="'40-44' is an age group"):
        imported(path)


def test_an_age_of_minus_one_is_a_baby_in_eu_silc_only(imported, roster):
    rows = "|1,101,34,male,head|1,102,31,female,wife|1,103,9,male,son|1,104,-1,male,son"
    silc = "db030,rb030,age,sex,relationship" + rows
    people = imported(silc, columns={"household": "db030"})
    assert (people["age"], people.counts["age_minus_one"]) == ([34, 31, 9, 0], 1)
    assert describe_roster(roster(silc))["pct_under_15"] == 50
    assert imported("hh,pid,age,sex,relationship" + rows).counts["age_imputed"] == 1


def test_other_not_related_is_not_a_relative(imported):
    people = imported(
        "household,age,sex,relationship|1,35,male,HEAD|1,30,female,SPOUSE / PARTNER|"
        "1,60,male,OTHER (NOT RELATED)"
    )
    assert people["unrelated"] == [False, False, True]
    assert (people.counts["unrelated"], people.counts["head_replaced"]) == (1, 0)


def test_a_mans_children_ever_born_are_cleared_and_counted(imported):
    people = imported("hh,rel,sex,age,ceb|1,head,m,40,3|1,wife,f,35,3|1,son,m,15,0")
    assert (people["children_ever_born"], people.counts["parity_of_men"]) == ([0, 3, 0], 1)
