"""Fixed-width extracts, workbooks of several sheets, and the table reader's notes."""

import gzip

import pandas as pd
import pytest

from famsim_abm.core.errors import InputError
from famsim_abm.rosters import describe_roster, import_roster

# Name, record, width and implied decimals.
LAYOUT = [
    *(("YEAR", "H", 4, 0), ("SERIAL", "H", 5, 0), ("HHWT", "H", 6, 2), ("GQ", "H", 1, 0)),
    *(("PERNUM", "P", 2, 0), ("RELATE", "P", 2, 0), ("SEX", "P", 1, 0), ("AGE", "P", 3, 0)),
]
HOUSEHOLDS = {
    "2019000010012501": ["01011040", "02022038", "03032008"],
    "2019000020100001": ["01012070"],
    "2019000030100003": ["01131030"],
}
AS_CSV = """YEAR,SERIAL,HHWT,GQ,PERNUM,RELATE,SEX,AGE
2019,1,12.5,1,1,1,1,40
2019,1,12.5,1,2,2,2,38
2019,1,12.5,1,3,3,2,8
2019,2,100,1,1,1,2,70
"""
NORTH = [(1, "head", "m", 40), (1, "wife", "f", 35), (1, "son", "m", 5)]
SOUTH = [(1, "head", "f", 70), (2, "head", "m", 30), (2, "wife", "f", 25)]
HEADER = ("household", "relationship", "sex", "age")


def extract(folder, suffix, hierarchical=False, newline="\n"):
    places, start = [], 1 + hierarchical
    for name, record, width, decimals in LAYOUT:
        start = 2 if hierarchical and name == "PERNUM" else start
        places.append((name, record, start, start + width - 1, decimals))
        start += width
    places += [("RECTYPE", "H P", 1, 1, 0)] * hierarchical
    kind = "hierarchical" if hierarchical else "rectangular"
    if suffix == ".xml":
        variables = "".join(
            f'<var name="{name}" dcml="{decimals}" rectype="{record}">'
            f'<location StartPos="{first}" EndPos="{last}"/></var>'
            for name, record, first, last, decimals in places
        )
        codebook = (
            f'<?xml version="1.0"?><codeBook xmlns="ddi:codebook:2_5"><fileDscr><fileTxt><fileStrc '
            f'type="{kind}"/></fileTxt></fileDscr><dataDscr>{variables}</dataDscr></codeBook>'
        )
    else:
        codebook = f"File Type:     {kind}\n  Variable     Columns   Len   2019\n" + "".join(
            f"  {name:10} {record[0]}  {first}{f'-{last}' * (last > first)}  {last - first + 1} X\n"
            for name, record, first, last, _ in places
        )
        codebook += "\n SEX\t\tSex\n1\t\tMale\n2\t\tFemale\n"
    (folder / f"usa{suffix}").write_text(codebook)
    lines = []
    for household, persons in HOUSEHOLDS.items():
        lines += ["H" + household] * hierarchical
        lines += [("P" if hierarchical else household) + person for person in persons]
    path = folder / "usa.dat.gz"
    path.write_bytes(gzip.compress((newline.join(lines) + newline).encode()))
    return path


@pytest.mark.parametrize("suffix", [".xml", ".cbk"])
@pytest.mark.parametrize(("hierarchical", "newline"), [(False, "\r\n"), (True, "\n")])
def test_a_fixed_width_extract_is_as_its_csv(tmp_path, roster, suffix, hierarchical, newline):
    found = import_roster(extract(tmp_path, suffix, hierarchical, newline))
    assert found.population == import_roster(roster(AS_CSV)).population
    assert found.counts["group_quarters_left_out"] == 1
    assert f"read by the codebook usa{suffix}" in found.notes[0]


def test_the_codebook_is_named_or_asked_for(tmp_path):
    path = extract(tmp_path, ".xml")
    other = (tmp_path / "usa.xml").rename(tmp_path / "other.xml")
    with pytest.raises(InputError, match=r"fixed-width file .* usa\.xml.* CSV or Stata"):
        describe_roster(path)
    assert describe_roster(path, codebook=other)["weighted_households"] == 112.5
    (tmp_path / "m.toml").write_text('codebook = "other.xml"')
    assert describe_roster(path, mapping=tmp_path / "m.toml")["persons"] == 4


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: text.replace('EndPos="24"', 'EndPos="25"'), "line 1: .*another extract"),
        (lambda text: text[:300], "damaged or incomplete"),
        (lambda text: "<html><body>Codebook</body></html>", "does not give the positions"),
    ],
)
def test_a_wrong_codebook_is_refused(tmp_path, change, message):
    path, codebook = extract(tmp_path, ".xml"), tmp_path / "usa.xml"
    codebook.write_text(change(codebook.read_text()))
    with pytest.raises(InputError, match=message):
        describe_roster(path)


@pytest.fixture
def workbook(tmp_path):
    def write(**sheets):
        with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
            for name, rows in sheets.items():
                pd.DataFrame(rows).to_excel(book, sheet_name=name, index=False, header=False)
        return tmp_path / "a.xlsx"

    return write


def test_sheets_by_village_are_joined_or_chosen(workbook, imported):
    path = workbook(
        Households=[("household", "roof"), (1, "tin")],
        North=[HEADER, *NORTH],
        South=[("HH", "Relation", "Gender", "Age"), *SOUTH],
    )
    people = imported(path, columns={"group": "sheet"})
    assert people["source_household"] == ["North/1"] * 3 + ["South/1", "South/2", "South/2"]
    assert people["group"] == ["North"] * 3 + ["South"] * 3
    assert "'North' and 'South' were read, and not 'Households'" in people.notes[0]
    south = describe_roster(path, sheet="south")
    assert (south["households"], "not 'Households' and 'North'" in south["notes"][0]) == (2, True)
    assert describe_roster(path, sheet=["North", "South"])["households"] == 3


def test_a_column_may_be_empty_on_one_sheet(workbook, imported):
    north, south = [(*row, None) for row in NORTH], [(*row, 4) for row in SOUTH]
    path = workbook(North=[(*HEADER, "ceb"), *north], South=[(*HEADER, "ceb"), *south])
    assert imported(path)["children_ever_born"] == [0, 1, 0, 4, 0, 4]


def test_an_error_names_the_sheet(workbook):
    path = workbook(North=[HEADER, *NORTH], South=[HEADER, *SOUTH, (2, "son", "m", "0-4")])
    with pytest.raises(InputError, match="sheet 'South', row 5, column 'age'"):
        import_roster(path)


def test_a_household_without_a_head_does_not_merge_the_villages(workbook):
    headless = [(1, "aunt", "f", 70), *SOUTH[1:]]
    path = workbook(North=[HEADER, *NORTH, (2, "head", "f", 50)], South=[HEADER, *headless])
    assert describe_roster(path)["households"] == 4


def test_sheets_by_sex_share_their_households(workbook):
    by_sex = {sex: [HEADER, *(row for row in NORTH if row[2] == sex)] for sex in "mf"}
    assert describe_roster(workbook(**by_sex))["households"] == 1


def test_sheets_that_cannot_safely_be_joined_are_asked_about(workbook):
    with pytest.raises(InputError, match=r"'North' seem to be on 'All' as well.*--sheet"):
        describe_roster(workbook(North=[HEADER, *NORTH], All=[HEADER, *NORTH, *SOUTH[1:]]))
    shorter = [(row[0], *row[2:]) for row in (HEADER, *SOUTH)]
    with pytest.raises(InputError, match="only one has relationship"):
        describe_roster(workbook(North=[HEADER, *NORTH], South=shorter))


def test_a_guessed_encoding_is_said(tmp_path):
    path = tmp_path / "roster.csv"
    text = "household,age,sex,relationship\n张三,40,male,head\n张三,35,female,wife\n"
    path.write_bytes(text.encode("gbk"))
    found = import_roster(path)
    assert set(found.population.sources["source_household"]) == {"张三"}
    assert "roster.csv" in found.notes[0]
    assert describe_roster(path)["notes"] == list(found.notes)


def test_parquet_can_hold_a_roster(tmp_path):
    pd.DataFrame(NORTH, columns=HEADER).to_parquet(tmp_path / "a.parquet")
    assert describe_roster(tmp_path / "a.parquet")["mean_size"] == 3
