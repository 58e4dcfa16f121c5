"""Headers, words, the codes of DHS and IPUMS, and mapping files."""

import tomllib

import pandas as pd
import pytest

from famsim_abm.core.errors import InputError
from famsim_abm.rosters import import_roster
from famsim_abm.rosters.roles import meaning_of

DHS = """hv001,hv002,hvidx,hv005,hv101,hv102,hv104,hv105,hv112,hv114,hv115
1,1,1,1500000,1,1,2,40,,,1
1,1,2,1500000,2,1,1,50,,,1
1,1,3,1500000,9,1,2,98,,,2
1,1,4,1500000,3,1,1,20,,,0
1,1,5,1500000,3,0,2,4,0,2,
2,1,1,250000,1,1,2,95,,,3
"""
CODED = "hh,relation,sex,age|1,1,1,40|1,2,2,35|1,3,2,77"


@pytest.mark.parametrize(
    ("role", "label", "meaning"),
    [
        ("relationship", "01. Head of the household", "head"),
        ("relationship", "Wife or husband", "spouse"),
        ("relationship", "Son/Daughter-in-law", "child_in_law"),
        ("relationship", "Spouse of married child", "child_in_law"),
        ("relationship", "Child/child-in-law/grandchild", "child"),
        ("relationship", "Adopted/foster/stepchild", "adopted_child"),
        ("relationship", "Step son/daughter", "stepchild"),
        ("relationship", "Grand Father/Mother", "grandparent"),
        ("relationship", "Grandchild or great grandchild", "grandchild"),
        ("relationship", "Brother's wife", "sibling_in_law"),
        ("relationship", "Father-in-law or mother-in-law", "parent_in_law"),
        ("relationship", "Parent/parent-in-law", "parent"),
        ("relationship", "Other non-relatives", "unrelated"),
        ("relationship", "Other relative or non-relative", "unknown"),
        ("relationship", "ex-wife", None),
        ("relationship", "godson", None),
        ("relationship", "3", None),
        ("relationship", "OTHER (NOT RELATED)", "unrelated"),
        ("relationship", "Other (relative)", "other_relative"),
        ("relationship", "Others(Specify)", "unknown"),
        ("relationship", "Son (adopted)", "adopted_child"),
        ("relationship", "Daughter (in-law)", "child_in_law"),
        ("relationship", "Son/daughter (biological or adopted)", "child"),
        ("relationship", "Parents/ parent-in-law", "parent"),
        ("relationship", "Servants/Their Relatives", "unrelated"),
        ("relationship", "Maid / domestic worker", "unrelated"),
        ("relationship", "Domestic employee (CS)", "unrelated"),
        ("relationship", "Servant's son", "unrelated"),
        ("relationship", "Wife of head's son", "child_in_law"),
        ("relationship", "Head (absent)", None),
        ("relationship", "Head of another household", None),
        ("relationship", "Wife (deceased)", None),
        ("relationship", "Child (not related)", None),
        ("relationship", "Other relative or friend", None),
        ("relationship", "Other relative (not related by blood)", None),
        ("relationship", "Visiting daughter or guest", None),
        ("relationship", "Not a servant", None),
        ("relationship", "Son of other household member", None),
        ("relationship", "Son by marriage", None),
        ("marital_status", "Widow(er)", "widowed"),
        ("marital_status", "Married but separated", "divorced"),
        ("marital_status", "Married (polygamous)", "married"),
        ("marital_status", "No longer living together/separated", "divorced"),
        ("marital_status", "Never married/never lived together", "never_married"),
        ("marital_status", "Single (divorced)", None),
        ("marital_status", "Single or widowed", None),
        ("marital_status", "Widowed, remarried", None),
        ("marital_status", "Never married, living with partner", None),
        ("marital_status", "Never divorced", None),
        ("marital_status", "Living with parents", None),
        ("marital_status", "To be married", None),
        ("marital_status", "Ever married", None),
        ("sex", "Male (M)", "male"),
        ("sex", "Male (born female)", None),
        ("marital_status", "Unmarried/Never Married", "never_married"),
        ("marital_status", "Married (spouse absent)", "spouse_absent"),
        ("marital_status", "Not living together", "divorced"),
        ("marital_status", "Widowed or Divorced", "formerly_married"),
        ("marital_status", "not married", None),
        ("marital_status", "S", None),
        ("sex", " FEMALE ", "female"),
        ("sex", "1", None),
    ],
)
def test_words(role, label, meaning):
    assert meaning_of(role, label) == meaning


def test_dhs(imported):
    people = imported(DHS, members="all")
    assert people["source_household"] == ["1/1"] * 5 + ["2/1"]
    assert people["spouse"][0] == people["spouse"][2] == 2  # co-wives
    assert people["age"][2] < 98
    assert people["mother"][3:5] == [1, 0]  # not asked of an adult; 0 is not in the household
    assert people["weight"] == [1.5] * 5 + [0.25]
    assert people["marital_status"][3:] == ["never_married", "never_married", "widowed"]
    assert people.counts["visitors"] == people.counts["age_imputed"] == 1


def test_a_countrys_own_dhs_code_needs_its_stata_label(imported, roster, tmp_path):
    path = roster(DHS.replace(",3,1,1,20", ",15,1,1,20"))
    with pytest.raises(InputError, match="no meaning for relationship '15'"):
        imported(path)
    labels = {"hv101": {15: "Domestic servant"}, "hv105": {95: "95+", 98: "don't know"}}
    pd.read_csv(path).to_stata(tmp_path / "pr.dta", write_index=False, value_labels=labels)
    people = imported(tmp_path / "pr.dta", members="all")
    assert people["unrelated"] == [False, False, False, True, False, False]
    assert people["age"][5] == 95


def test_the_dhs_household_file_is_told_from_the_member_file(imported):
    with pytest.raises(InputError, match="household member recode"):
        imported("hhid,hv105_01,hv105_02|1,40,35")


@pytest.mark.parametrize(
    ("sign", "relate", "marst", "chborn"),
    [
        ("COUNTRY,356", (1, 2, 4, 5), (2, 2, 4, 1), 3),
        ("SAMPLE,356200441", (1, 2, 4, 5), (2, 2, 4, 1), 3),
        ("SAMPLE,199002", (1, 2, 5, 12), (1, 1, 5, 6), 4),
        ("GQ,1", (1, 2, 5, 12), (1, 1, 5, 6), 4),
        ("CPSID,1", (101, 202, 501, 1241), (1, 1, 5, 6), 0),
    ],
)
def test_each_ipums_collection_has_its_own_codes(imported, sign, relate, marst, chborn):
    header, value = sign.split(",")
    rest = ("1,40,2,0,99", f"2,35,1,0,{chborn}", "2,70,0,0,99", "1,999,0,0,99")
    people = imported(
        f"{header},SERIAL,HHWT,PERNUM,RELATE,MARST,SEX,AGE,SPLOC,MOMLOC,CHBORN|"
        + "|".join(f"{value},7,10,{n + 1},{relate[n]},{marst[n]},{rest[n]}" for n in range(4))
    )
    assert people["marital_status"] == ["married", "married", "widowed", "never_married"]
    assert people["unrelated"] == [False, False, False, True]
    assert people["children_ever_born"][1] == (3 if chborn else 0)
    assert people["weight"] == [10] * 4
    assert people.counts["age_imputed"] == 1


def test_ipums_codes_that_fit_two_collections_are_not_guessed(imported, tmp_path):
    text = "YEAR,SERIAL,PERNUM,RELATE,MARST,SEX,AGE|1990,1,1,1,4,2,60|2000,1,1,1,1,1,30"
    with pytest.raises(InputError, match='# survey = "ipums-usa"'):
        imported(text)
    (tmp_path / "m.toml").write_text('survey = "ipums-usa"')
    people = imported(text, mapping=tmp_path / "m.toml")
    assert people["marital_status"] == ["divorced", "married"]
    assert people["source_household"] == ["1990/1", "2000/1"]
    with_child = imported(text + "|2000,1,2,3,1,1,3")  # code 1 is married only in the USA
    assert with_child["marital_status"][0] == "widowed"


def test_numbers_are_never_guessed_and_the_filled_draft_works(imported, tmp_path):
    with pytest.raises(InputError, match="no meaning for sex '1', '2'") as refusal:
        imported(CODED)
    draft = refusal.value.cause.split("\n\n", 1)[1]
    assert tomllib.loads(draft)["codes"]["sex"] == {"1": "", "2": ""}
    mapping = tmp_path / "mapping.toml"
    mapping.write_text(draft)
    with pytest.raises(InputError, match="no meaning for sex"):
        imported(CODED, mapping=mapping)

    for meaning in ("male", "female", "head", "wife", "parent"):
        draft = draft.replace('" = ""', f'" = "{meaning}"', 1)
    mapping.write_text(draft + '[codes.age]\n77 = "unknown"\n', encoding="utf-16", newline="\r\n")
    people = imported(CODED, mapping=mapping)
    assert (people["spouse"], people["mother"], people["age"][2]) == ([2, 1, 0], [3, 0, 0], 55)


def test_the_draft_is_valid_whatever_the_cells_hold(imported):
    odd = "x\\y\x1b\U000e0001"
    with pytest.raises(InputError) as refusal:
        imported(CODED.replace("1,3,2", f"1,3,{odd}"))
    assert odd in tomllib.loads(refusal.value.cause.split("\n\n", 1)[1])["codes"]["sex"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("[columns\n", "not valid TOML"),
        ("format = 2", "only format 1"),
        ("[colums]", "Did you mean 'columns'"),
        ('[columns]\nhousehld = "hh"', "Did you mean 'household'"),
        ("[columns]\nhousehold = 1", "quotation marks"),
        ('[columns]\nsex = "sexx"', "no column is called 'sexx'.*Did you mean 'sex'"),
        ('[codes.sex]\n1 = "mal"', r"\[codes.sex\].*Did you mean 'male'"),
        ("[codes]\nsex = 1", "must be a section"),
    ],
)
def test_a_bad_mapping_is_refused(imported, tmp_path, content, message):
    (tmp_path / "m.toml").write_text(content)
    with pytest.raises(InputError, match=message):
        imported(CODED, mapping=tmp_path / "m.toml")


def test_every_format_gives_one_population(tmp_path, pytestconfig):
    clean = pytestconfig.rootpath / "scenarios" / "village_roster.csv"
    frame = pd.read_csv(clean)
    frame.to_stata(tmp_path / "a.dta", write_index=False)
    frame.columns = [
        *("HH ID", "Line No.", "Relation to head", "Gender", "Age (years)", "Marital Status"),
        *("Spouse ID", "Mother's line number", "father_id", "Sample weight"),
    ]
    frame.to_excel(tmp_path / "a.xlsx", index=False, startrow=2)
    frame.to_csv(tmp_path / "a.tsv", sep="\t", index=False, encoding="utf-16")
    expected = import_roster(clean)
    for name in ("a.dta", "a.xlsx", "a.tsv"):
        found = import_roster(tmp_path / name)
        assert (found.population, found.counts) == (expected.population, expected.counts)
