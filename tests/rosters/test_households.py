"""Rows that are not whole private households, and weights."""

import pytest

from famsim_abm.core.errors import InputError
from famsim_abm.rosters import describe_roster

USA = "YEAR,SAMPLE,SERIAL,HHWT,GQ,PERNUM,SEX,AGE,MARST,RELATE|"
FAMILY = (
    "2019,201901,1,100,{0},1,1,40,1,1|2019,201901,1,100,{0},2,2,38,1,2|"
    "2019,201901,1,100,{0},3,2,8,6,3|"
)
INMATES = "2019,201901,2,100,{},1,1,30,6,13|2019,201901,3,100,{},1,2,19,6,12"
# The head slept elsewhere. His mother is a visitor, and so is his grandson's mother.
DHS = """hhid,hvidx,hv101,hv102,hv103,hv104,hv105,hv112
1,1,1,1,0,1,50,
1,2,2,1,1,2,45,
1,3,3,1,1,1,20,
1,4,6,0,1,2,75,
1,5,3,0,1,2,24,
1,6,5,1,1,1,3,5
2,1,1,1,0,2,60,
"""


@pytest.fixture
def described(roster):
    return lambda text, **options: describe_roster(roster(text), **options)


def said(found, words):
    return any(words in note for note in found["notes"])


@pytest.mark.parametrize(
    "gq",
    [
        (1, 3, 4),
        (2, 6, 4),
        ("Households under 1970 definition", "Group quarters--Institutions", "Fragment"),
    ],
)
def test_group_quarters_are_left_out(described, gq):
    text = USA + FAMILY.format(gq[0]) + INMATES.format(*gq[1:])
    found = described(text)
    assert (found["households"], found["mean_size"]) == (1, 3)
    assert found["counts"]["group_quarters_left_out"] == 2
    assert described(text, columns={"group_quarters": ""})["households"] == 3


def test_group_quarters_in_the_other_collections(described):
    international = "COUNTRY,SERIAL,PERNUM,GQ|4,1,1,10|4,1,2,10|4,2,1,21|4,2,2,21|4,3,1,29"
    cps = "SERIAL,ASECWTH,PERNUM,GQ|1,5,1,1|1,5,2,1|2,5,1,2"
    for text in (international, cps):
        assert described(text)["sizes"] == [{"size": 2, "households": 1, "pct": 100}]
    with pytest.raises(InputError, match="no meaning for group_quarters '2'"):
        described("SERIAL,STATEFIP,PERNUM,GQ|1,5,1,1|2,5,1,2")  # a household in USA, not in CPS


def test_without_gq_inmates_are_told_by_relationship(described):
    found = described("COUNTRY,SERIAL,PERNUM,RELATED|4,1,1,1000|4,1,2,2100|4,2,1,5620|4,2,2,5620")
    assert (found["persons"], said(found, "no GQ")) == (2, True)


def test_usual_residents_are_the_default(imported):
    people = imported(DHS)
    assert people["source_person"] == [1, 2, 3, 6, 1]
    assert (people["guardian"][0], people["mother"][0], people["mother"][3]) == (0, 0, 0)
    assert (people.counts["visitors_left_out"], people.counts["pointer_to_left_out"]) == (2, 1)
    assert not people.counts.keys() & {"parent_pointer_dangling", "pointer_codes"}
    assert people.examples["visitors_left_out"] == "line 5"


def test_those_who_slept_there(imported, tmp_path):
    (tmp_path / "m.toml").write_text('members = "slept"')
    for options in ({"members": "slept"}, {"mapping": tmp_path / "m.toml"}):
        people = imported(DHS, **options)
        assert people["source_person"] == [2, 3, 4, 5, 6]
        assert people["mother"] == [0, 2, 0, 2, 5]
        assert people["marital_status"][0] == "married"
        for count, expected in (("absent_left_out", 2), ("households_left_out", 1)):
            assert people.counts[count] == expected
    assert len(imported(DHS, mapping=tmp_path / "m.toml", members="all").population) == 7
    with pytest.raises(InputError, match="no column says who slept"):
        imported("hh,rel,sex,age|1,head,m,40", members="slept")
    with pytest.raises(InputError, match="not a choice of members"):
        imported(DHS, members="visitors")


def test_visitors_in_any_roster(described):
    text = "hh,usual resident|1,{}|1,{}|1,{}"
    assert described(text.format("Yes", "no", ""))["persons"] == 2
    with pytest.raises(InputError, match="no meaning for usual_resident '2'"):
        described(text.format(1, 2, 1))
    with pytest.raises(InputError, match="nobody is left"):
        described(text.format(0, 0, 0))


def test_a_filtered_extract_is_refused_unless_allowed(described):
    text = (
        "YEAR,SAMPLE,SERIAL,HHWT,GQ,PERNUM,SEX,AGE,MARST|2019,201901,1,100,1,2,2,38,1|"
        "2019,201901,2,100,1,1,1,50,1|2019,201901,2,100,1,4,2,22,6|2019,201901,3,100,1,3,1,25,6"
    )
    with pytest.raises(InputError, match="line 2, column 'PERNUM': 3 of 3 households lack members"):
        described(text)
    found = described(text, allow_partial=True)
    assert (found["counts"]["households_partial"], said(found, "too small")) == (3, True)


def test_fewer_rows_than_the_stated_size(described):
    with pytest.raises(InputError, match="fewer rows than their stated size"):
        described("SERIAL,NUMPREC,PERNUM|1,4,1|1,4,2|2,1,1")
    one_wrong = "hh,hhsize|" + "|".join(f"{n // 2},{2 + (n < 2)}" for n in range(20))
    assert said(described(one_wrong), "1 of 10 households lack members")
    visitors_deleted = "hhid,hvidx,hv009,hv012,hv102|1,1,3,2,1|1,3,3,2,1"
    assert described(visitors_deleted)["notes"] == []


@pytest.mark.parametrize(
    ("ages", "sexes", "words"),
    [((18, 50), "mf", "Nobody is under 18"), ((1, 4), "mf", "over 4"), ((5, 40), "ff", "one sex")],
)
def test_a_filter_that_leaves_no_gaps_is_suspected(described, ages, sexes, words):
    rows = (f"{n // 2},{ages[n % 2]},{sexes[n % 2]}" for n in range(60))
    assert said(described("hh,age,sex|" + "|".join(rows)), words)


def test_a_row_for_each_household(described):
    with pytest.raises(InputError, match=r"a row for each household .*'hhsize' has a mean of 5\.0"):
        described("hhid,hhsize,age,sex|1,5,40,male|2,7,55,male|3,3,31,female|4,5,62,male")
    with pytest.raises(InputError, match="a row for each household"):
        described("hhid,age|" + "|".join(f"{n},40" for n in range(10)))
    assert said(described("hhid,age|1,40|2,50"), "Every household has one row")
    assert described("hhid,hhsize|1,1|2,1")["notes"] == []


def test_cps_samples_that_share_serial_numbers(described):
    found = described(
        "YEAR,MONTH,ASECFLAG,SERIAL,PERNUM,HWTFINL,ASECWTH|2019,3,1,1,1,,300|"
        "2019,3,2,1,1,100,|2019,3,2,1,2,100,|2019,4,,1,1,100,|2019,4,,1,2,100,"
    )
    assert (found["households"], found["mean_size"]) == (3, pytest.approx(700 / 500))
    assert said(found, "pools 3 samples")
    with pytest.raises(InputError, match="'1' appears twice"):
        described("SERIAL,PERNUM,ASECWTH|1,1,5|1,2,5|1,1,7")


@pytest.mark.parametrize("header", ["year", "Village", "survey round", "cluster_id"])
@pytest.mark.parametrize(
    ("sign", "first", "second"), [("relationship", "head", "wife"), ("person", 1, 2)]
)
def test_ids_that_start_again_are_told_apart(described, header, sign, first, second):
    found = described(f"{header},hh,{sign}|7,1,{first}|7,1,{second}|8,1,{first}|8,1,{second}")
    assert (found["households"], found["columns"]["household"]) == (2, f"{header}+hh")
    # A year of birth, or a village of origin, differs among the members of one household.
    assert described(f"{header},hh,{sign}|7,1,{first}|8,1,{second}")["households"] == 1


def test_ids_that_may_start_again_are_asked_about(described):
    text = "year,hh,age|2010,1,40|2010,1,30|2015,1,45|2015,1,35"
    with pytest.raises(InputError, match=r"line 4, .*--column household=year\+hh"):
        described(text)
    assert described(text, columns={"household": "year+hh"})["households"] == 2
    assert said(described(text, columns={"household": "hh"}), "different values of 'year'")


@pytest.mark.parametrize("other", ["height", "school"])
def test_body_weight_is_not_a_survey_weight(described, other):
    text = (
        f"household,age,sex,relationship,{other},weight|1,70,male,head,170,80|2,30,male,head,170,60|"
        "2,25,female,wife,155,50|2,5,male,son,105,16|2,3,male,son,90,12|2,1,male,son,70,7"
    )
    found = described(text)
    assert (found["mean_size"], found["weighted"], said(found, "body weight")) == (3, False, True)
    assert found["ignored_columns"] == [other, "weight"]
    assert described(text, columns={"weight": "weight"})["weighted"]


def test_a_plain_weight_that_could_be_either(described):
    with pytest.raises(InputError, match="could be body weight"):
        described("hh,age,wt|1,40,80|1,35,62")
    assert not described("hh,age,weight|1,40,|1,3,12|2,30,|2,1,9")["weighted"]
    assert described("hh,age,height,weight|1,40,170,80|1,5,105,80")["weighted"]
    assert described("hh,age,weight|1,40,80|1,5,95")["weighted"]
    both = described("hh,height,weight,wgt|1,170,80,2|1,105,16,2")
    assert both["columns"]["weight"] == "wgt"


@pytest.mark.parametrize("headers", ["HWTSUPP,STATEFIP,PERNUM,WTSUPP", "WTHH,CNTRY,PERNUM,WTPER"])
def test_older_names_of_weights(described, headers):
    rows = "1970,1,300,1,1,300|1970,2,100,1,1,100|1970,2,100,1,2,100|1970,2,100,1,3,100"
    assert described(f"YEAR,SERIAL,{headers}|{rows}")["mean_size"] == 1.5


def test_a_weight_that_is_not_recognised_is_pointed_out(described):
    assert said(described("hh,wt_wave4|1,2|1,2"), "if 'wt_wave4' is a survey weight")


def test_a_point_for_thousands_in_a_weight(described):
    found = described(
        "household;age;sex;relationship;weight|1;40;male;head;1.250|2;50;male;head;980|"
        "2;45;female;wife;980|2;20;male;son;980|2;15;male;son;980|2;10;male;son;980"
    )
    assert (found["weighted_households"], round(found["mean_size"], 3)) == (2230, 2.758)
    assert said(found, "1.250")


def test_those_whose_relationship_is_visitor_are_not_usual_residents(imported):
    text = "household,relationship,sex,age|1,head,m,40|1,Visitor,m,60|1,paying guest,f,20"
    result = imported(text)
    assert (result["age"], result.counts["visitors_left_out"]) == ([40, 20], 1)
    assert "visitors (1) were left out; --members all" in result.notes[0]
    assert imported(text, members="all")["age"] == [40, 60, 20]


@pytest.mark.parametrize(
    ("header", "member", "other", "role", "codes"),
    [
        ("Visitor", "no", "yes", "usual_resident", 'yes = "no"\nno = "yes"'),
        ("Status", "Usual resident", "Visitor", "usual_resident", ""),
        ("Kind", "Private", "Institutional", "group_quarters", ""),
    ],
)
def test_an_unread_column_that_marks_non_members_is_pointed_out(
    imported, tmp_path, header, member, other, role, codes
):
    text = f"household,relationship,sex,age,{header}|1,head,m,40,{member}|2,head,f,60,{other}"
    result = imported(text)
    assert result["age"] == [40, 60]
    assert f"name it as {role} in a mapping" in result.notes[-1]
    (tmp_path / "m.toml").write_text(f'[columns]\n{role} = "{header}"\n[codes.{role}]\n{codes}')
    assert imported(text, mapping=tmp_path / "m.toml")["age"] == [40]
