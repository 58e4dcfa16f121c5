"""Rows that are not persons, and the Census Bureau's own files."""

import pytest

from famsim_abm import InputError
from famsim_abm.rosters import describe_roster

FAMILY = [(1, "head", "m", 40), (2, "wife", "f", 37), (3, "son", "m", 6), (4, "son", "m", 6)]
HEADER = "household,person,relationship,sex,age"


def rows(households=5, later=0, ending=""):
    return [
        f"{home},{person},{relation},{sex},{age + home + later}{ending}"
        for home in range(households)
        for person, relation, sex, age in FAMILY
    ]


@pytest.fixture
def described(roster):
    return lambda *lines, **options: describe_roster(roster("|".join(lines)), **options)


def sizes(found):
    return found["persons"], found["households"]


def said(found, words):
    return any(words in note for note in found["notes"])


def test_a_row_for_each_activity_is_refused(described):
    diary = (f"2019,{n},1,{27 + n},2,{line}" for n in range(1, 13) for line in range(1, 6))
    with pytest.raises(InputError, match=r"line 3, .*person '1' appears 5 times.* in 'ACTLINE'"):
        described("YEAR,SERIAL,PERNUM,AGE,SEX,ACTLINE", *diary)
    with pytest.raises(InputError, match="'1' appears twice"):
        described("SERIAL,PERNUM,ACTLINE|1,1,1|1,1,2")


def test_a_row_for_each_job_is_refused_though_the_head_has_one(described):
    second_jobs = [row for row in rows(ending=",2") if "wife" in row]
    with pytest.raises(InputError, match="differ in 'job'"):
        described(f"{HEADER},job", *rows(ending=",1"), *second_jobs)


@pytest.mark.parametrize("again", [rows(), rows()[2:3], rows()[:4]])
def test_duplicated_rows_count_once(described, again):
    found = described(HEADER, *rows(), *again)
    assert (sizes(found), found["not_computed"]) == ((20, 5), {})
    assert said(found, f"were left out ({len(again)}, the first at line 22)")


@pytest.mark.parametrize("without", [{"person": ""}, {"person": "", "relationship": ""}])
def test_without_person_ids_twins_count_and_a_doubled_file_is_refused(described, without):
    assert sizes(described(HEADER, *rows(), columns=without)) == (20, 5)
    with pytest.raises(InputError, match="line 22: 5 of 5 households list"):
        described(HEADER, *rows(), *rows(), columns=without)


@pytest.mark.parametrize("person", ["1", ""])
def test_a_person_column_that_tells_nobody_apart_leaves_the_sizes(described, person):
    lines = [f"{n},{person},{r},{s},{age}" for n in range(5) for _, r, s, age in FAMILY]
    assert sizes(described(HEADER, *lines)) == (20, 5)


@pytest.mark.parametrize(
    ("header", "waves"), [("year", (2012, 2010)), ("wave", ("w10", "w9")), ("visit", (2, 1))]
)
def test_of_a_panel_the_last_wave_counts(described, header, waves):
    last, first = rows(4, later=2, ending=f",{waves[0]}"), rows(5, ending=f",{waves[1]}")
    found = described(f"{HEADER},{header}", *last, *first)
    assert sizes(found) == (16, 4)
    assert said(found, f"only the last ({header} {waves[0]})")
    pooled = described(
        f"{HEADER},{header}", *last, *first, columns={"household": f"{header}+household"}
    )
    assert sizes(pooled) == (36, 9)


def test_samples_of_different_people_are_pooled(described):
    found = described(f"{HEADER},year", *rows(ending=",2000"), *rows(later=1, ending=",2010"))
    assert sizes(found) == (40, 10)


def test_numbered_types_of_record(tmp_path):
    places = {"RECTYPE": ("1 2 3", 1, 1), "SERIAL": ("1 2 3", 2, 9), "HHWT": ("1", 10, 11)}
    places |= {"PERNUM": ("2", 10, 10), "AGE": ("2", 11, 12), "ACTLINE": ("3", 10, 10)}
    variables = "".join(
        f'<var name="{name}" rectype="{types}"><location StartPos="{a}" EndPos="{b}"/></var>'
        for name, (types, a, b) in places.items()
    )
    (tmp_path / "time.xml").write_text(f'<c><fileStrc type="hierarchical"/>{variables}</c>')
    household = "1{0:08}{1}\n2{0:08}140\n3{0:08}1\n3{0:08}2\n"
    text = household.format(1, 10) + "200000001238\n" + household.format(2, 30)
    (tmp_path / "time.dat").write_text(text)
    found = describe_roster(tmp_path / "time.dat")
    assert (sizes(found), found["mean_size"]) == ((3, 2), (2 * 10 + 30) / 40)


@pytest.mark.parametrize(
    "text",
    [
        "record_type,hh,hh_wt,age|1,a,10,|2,a,,40|3,a,,|2,a,,38|1,b,30,|2,b,,70",
        "Row type,hh,hh_wt,age|Household,a,10,|Person,,,40|Person,,,38|Household,b,30,|Person,,,7",
        "RT,hh,hh_wt,age|H,a,10,|H,b,30,|H,vacant,5,|P,a,,40|P,a,,38|P,b,,70",
        "hh,hh_wt,person,age,sex|a,10,,,|a,10,1,40,m|a,10,2,38,f|b,30,1,70,f",
        "hh,hh_wt,person,age,sex|a,10,1,40,m|a,10,2,38,f|a,10,3,,|b,30,1,70,f|b,30,2,,|b,30,3,,",
        "hh,hh_wt,age,sex|a,10,,|a,10,40,m|a,10,38,f|b,30,,|b,30,70,f",
        "record_type,hh,hh_wt,age|full,a,10,40|proxy,a,10,38|full,b,30,70",
    ],
)
def test_only_the_records_of_persons_count(described, text):
    found = described(text)
    assert (sizes(found), found["mean_size"]) == ((3, 2), (2 * 10 + 30) / 40)


ACS = "RT,SERIALNO,DIVISION,SPORDER,PUMA,REGION,ST,ADJINC,PWGTP,AGEP,MAR,{},SEX,PWGTP1"
# The serial number, SPORDER, PWGTP, AGEP, MAR and SEX; then the codes of RELSHIPP and of RELP.
AMERICANS = [
    (1, 1, 10, 60, 1, 1, 20, 0),
    (1, 2, 90, 58, 1, 2, 21, 1),
    (1, 3, 90, 30, 3, 2, 25, 2),
    (1, 4, 90, 5, 5, 1, 30, 7),
    (1, 5, 90, 85, 2, 2, 31, 8),
    (1, 6, 90, 25, 5, 1, 34, 12),
    (2, 1, 30, 30, 5, 2, 20, 0),
    (2, 2, 70, 31, 5, 1, 22, 13),
    (3, 1, 50, 81, 2, 2, 37, 16),
    (4, 1, 50, 19, 5, 1, 38, 17),
]


@pytest.mark.parametrize(("header", "which"), [("RELSHIPP", 0), ("RELP", 1)])
def test_the_american_community_survey_is_known(roster, imported, header, which):
    lines = (
        f"P,{serial},1,{order:02},00802,1,25,1015250,{weight},{age},{mar},{codes[which]:02},{sex},9"
        for serial, order, weight, age, mar, sex, *codes in AMERICANS
    )
    path = roster("|".join([ACS.format(header), *lines]))
    found, people = describe_roster(path), imported(path)
    assert (sizes(found), found["counts"]["group_quarters_left_out"]) == ((8, 2), 2)
    assert found["mean_size"] == (6 * 10 + 2 * 30) / 40  # by the householders' weights
    assert people["spouse"] == [2, 1, 0, 0, 0, 0, 2, 1]
    assert people["mother"] == [0, 5, 2, 3, 0, 0, 0, 0]
    assert people["unrelated"] == [False] * 5 + [True, False, False]
    assert people["marital_status"][2:5] == ["divorced", "never_married", "widowed"]


def test_a_cut_of_the_american_community_survey(described):
    found = described("SERIALNO,AGEP,WGTP|2019HU01,40,5|2019HU01,38,5|2019GQ01,80,0")
    assert (sizes(found), found["columns"]["weight"]) == ((2, 1), "WGTP")
    assert said(described("SERIALNO,AGEP|1,40|1,38"), "group quarters may count")
    with pytest.raises(InputError, match="use the person file"):
        described("RT,SERIALNO,WGTP,NP|H,1,40,2|H,2,30,1")
