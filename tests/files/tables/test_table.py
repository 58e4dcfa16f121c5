import datetime
import gzip
import zipfile
from contextlib import suppress
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from famsim_abm.core.errors import InputError
from famsim_abm.files.tables import AgeGroup, formats, notes_of, parse_age, read_sheets, read_table

CLEAN = "id,age,weight\n007,<1,0.5\n008,1-4,1.25\n009,85+,1200\n"


@pytest.fixture
def read(tmp_path):
    def read(content, *known, **options):
        path = tmp_path / "t.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(path, known, **options)

    return read


def assert_clean(table):
    assert list(table.column("id").text()) == ["007", "008", "009"]
    assert table.column("age").age_groups() == [AgeGroup(0, 1), AgeGroup(1, 5), AgeGroup(85, None)]
    assert list(table.column("wt", "weight").numbers()) == [0.5, 1.25, 1200]
    assert len(table.columns) == 3


SAVED = {
    "clean": CLEAN,
    "no last line end": CLEAN.strip(),
    "unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ",").replace("1200", "1.200"),
    "declared separator": "sep=:\n" + CLEAN.replace(",", ":"),
    "aligned": "Rates by id and age\n\n" + CLEAN.replace(",", "   ") + "Source: a survey\n",
    "aligned, decimal commas": CLEAN.replace(",", " ").replace(".", ","),
    "case and spaces": CLEAN.upper().replace(",", " ,\u00a0"),
    "quoted": 'id,age,weight\n"007", "<1","0.5"\n008,1-4,1.25\n009,85+,"1,200"\n',
    "titles": "Table 1, rural, 1951\nPeople\n,,\n" + CLEAN,
    "notes": CLEAN + "Total,,1201.75\n\nSource: Census, 1951\n* provisional\n",
    "empty rows and columns": "".join(f",{line},,\n,,,,,\n\n" for line in CLEAN.splitlines()),
    "joined files": CLEAN.replace("008", "\ufeffid,age,weight\n008"),
    "gzip": gzip.compress(CLEAN.encode()),
}


@pytest.mark.parametrize("way", SAVED)
def test_a_file_as_people_save_it_gives_the_clean_result(read, way):
    assert_clean(read(SAVED[way]))


def test_known_names_tell_the_header_from_a_title(read):
    assert read("Life table, India\nage,qx\nunknown,none\n0,0.1\n", "age").names == ["age", "qx"]


def test_errors_name_the_files_own_line(read):
    table = read('Title\n\nname,age\n"two\nlines",1\n\nb,2\nc,x\n')
    assert list(table.lines) == [4, 7, 8]
    with pytest.raises(InputError, match=r"t\.csv: line 8, column 'age': 'x' is not a number"):
        table.take(np.array([2, 1])).column("AGE").numbers()


def test_a_table_read_in_several_pieces(read, monkeypatch):
    monkeypatch.setattr(formats, "_TEXT_CELLS_AT_ONCE", 150)
    monkeypatch.setattr(formats, "_BLOCK", 100)
    table = read("id,size,note\n" + "".join(f"p{i},{i % 7}\n" for i in range(700)))
    assert list(table.column("id").text()) == [f"p{i}" for i in range(700)]
    assert list(table.column("size").numbers()) == [i % 7 for i in range(700)]
    assert len(table.column("size").distinct) == 7


@pytest.mark.parametrize(
    "last", ["North West,2,40,", "\nNorth West,2,40,", "#12,2,40,", "Sum Tam,b,40,", "17"]
)
def test_a_last_row_of_data_is_not_taken_for_a_note(read, last):
    assert len(read(f"place,id,age,spouse\nEast,1,30,2\n{last}\n")) == 2


@pytest.mark.parametrize(
    ("content", "values"),
    [
        ("a;b\n1;5,443\n2;1,200\n", [5.443, 1.2]),
        ("a;b\n1;5.443\n2;1.200\n", [5.443, 1.2]),
        ("a;b\n0,5;100.000\n2;798\n", [100_000, 798]),
        ('a,b\n"1,2",5.443\n2,1.200\n', [5.443, 1.2]),
        ('a,b\n1,"1,00,000"\n2,"92,001"\n', [100_000, 92_001]),
        ("a\tb\n1\t100 000\n2\t1.00E+05\n", [100_000, 100_000]),
        ("a,b\n1,5%\n2,\u22123\n", [0.05, -3]),
    ],
)
def test_ways_of_writing_numbers(read, content, values):
    assert list(read(content).column("b").numbers()) == values


def test_missing_values_are_never_zero(read):
    column = read("a,b\n1,\n2,NA\n3,.\n4,0\n").column("b")
    assert list(column.missing()) == [True, True, True, False]
    assert list(np.isnan(column.numbers(allow_missing=True))) == [True, True, True, False]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("a,b\n", "no rows of data"),
        ("a,c\n1,2\n", "line 1: no column is called 'b'; the header has 'a', 'c'"),
        ("b,B\n1,2\n", "two columns have the same name"),
        ("a,b\n1,2\n2,\n", "line 3, column 'b': the cell is empty"),
        ("a,b\n1,inf\n", "'inf' is not a number"),
        ("a\tb\n1\t1,234\n", "could be 1234 or 1.234"),
        ("a,b\n1,0.5\n2,0,5\n", "line 3: this row has 3 cells and the header has 2"),
        ("a b c\n1 2 3\n1 2 3\n1   3\n", "line 4: this row has 2 cells"),
        ('a,b\n1,2\n"x,3\n4,5\n', "line 3: a quotation mark"),
        ('a,b\n1,2\n"x,3\ny,4\n"z,5\n', "line 3: a quotation mark"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "workbook is damaged"),
        (gzip.compress(CLEAN.encode())[:-12], "damaged or incomplete"),
        (b"<stata_dta><header>", "damaged or incomplete"),
        ("<!DOCTYPE html>\n<p>Log in</p>", "web page"),
    ],
)
def test_refusals(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content).column("b").numbers()


def test_limits(read):
    assert len(read(CLEAN, max_rows=3)) == 3
    with pytest.raises(InputError, match="limit of 2 rows"):
        read(CLEAN, max_rows=2)
    with pytest.raises(InputError, match="limit of 200 bytes"):
        read(gzip.compress(CLEAN.encode() * 20), max_bytes=200)
    with pytest.raises(InputError, match="limit of 20,000 columns"):
        read("a," * 20_001 + "\n" + "1," * 20_001)


@settings(max_examples=150)
@given(st.lists(st.sampled_from([*'ab1 \t,;".#\n\n', "age", "0.5", "sep=", "é"]), max_size=30))
def test_any_text_is_read_or_refused(tmp_path_factory, pieces):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_text("".join(pieces), encoding="utf-8")
    with suppress(InputError):
        table = read_table(path, ["age"])
        assert {len(column) for column in table.columns} == {len(table)}
        assert table.header_line < table.lines[0] <= table.lines[-1] <= pieces.count("\n") + 1


def test_a_zip_of_one_file(tmp_path):
    with zipfile.ZipFile(tmp_path / "t.zip", "w") as archive:
        archive.writestr("t.csv", CLEAN)
    assert_clean(read_table(tmp_path / "t.zip"))


def test_excel_with_a_cover_sheet_and_an_age_turned_into_a_date(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["About this file"])
    rows = [["Title"], [], ["id", "age", "weight"], ["007", "<1", 0.5], ["008", "1-4", "1,25"]]
    sheet = book.create_sheet("Data")
    for row in [*rows, ["009", "85+", 1200.0]]:
        sheet.append([None, *row])
    book.save(tmp_path / "t.xlsx")
    assert_clean(read_table(tmp_path / "t.xlsx"))
    sheet["C5"] = datetime.datetime(2024, 1, 4)
    book.save(tmp_path / "t.xlsx")
    with pytest.raises(InputError, match="sheet 'Data', row 5, column 'age': '2024-01-04' is a da"):
        read_table(tmp_path / "t.xlsx").column("age").age_groups()


def test_a_sheet_past_the_limit_is_refused(tmp_path, monkeypatch):
    pd.DataFrame({"age": range(500)}).to_excel(tmp_path / "t.xlsx")
    monkeypatch.setattr(formats, "MAX_SHEET_BYTES", 20_000)
    with pytest.raises(InputError, match="over the limit"):
        read_table(tmp_path / "t.xlsx")


@pytest.mark.parametrize("version", [114, 118])
def test_stata_gives_codes_and_labels(tmp_path, version):
    frame = pd.DataFrame({"sex": [2, 1, 9], "weight": np.array([0.1, np.nan, 2], np.float32)})
    labels = {"sex": {1: "male", 2: "female"}}
    frame.to_stata(tmp_path / "t.dta", write_index=False, version=version, value_labels=labels)
    table = read_table(tmp_path / "t.dta")
    assert list(table.column("sex").text()) == ["2", "1", "9"]
    assert list(table.column("sex").labelled().text()) == ["female", "male", "9"]
    assert list(table.column("weight").text()) == ["0.1", "", "2"]
    assert table.place(0) == "observation 1"


@pytest.mark.parametrize("kind", ["dta", "sav", "zsav", "por", "xport", "parquet"])
def test_data_sets_read_in_several_pieces(tmp_path, monkeypatch, kind):
    monkeypatch.setattr(formats, "_DATA_SET_CELLS_AT_ONCE", 6)
    frame = pd.DataFrame({"ID": ["007", "008", "009"], "AGE": ["<1", "1-4", "85+"]})
    frame["WEIGHT"] = [0.5, 1.25, 1200]
    if kind == "parquet":
        frame.to_parquet(tmp_path / "t")
    elif kind == "zsav":
        pyreadstat.write_sav(frame, tmp_path / "t", compress=True)
    else:
        getattr(pyreadstat, f"write_{kind}")(frame, tmp_path / "t")
    assert_clean(read_table(tmp_path / "t"))
    assert read_table(tmp_path / "t").notes == ()
    (tmp_path / "t").write_bytes((tmp_path / "t").read_bytes()[:500])
    with pytest.raises(InputError):
        read_table(tmp_path / "t")


@pytest.mark.parametrize("name", ["clean.xls", "clean.ods"])
def test_other_workbooks(name):
    assert_clean(read_table(Path(__file__).parents[1] / "cases" / name))


def test_spss_gives_labels_and_its_missing_codes_are_missing(tmp_path):
    pyreadstat.write_sav(
        pd.DataFrame({"HL4": [2.0, 1, 9], "HL1": [1, 2, 3]}),
        tmp_path / "hl.sav",
        column_labels=["Sex", "Line"],
        variable_value_labels={"HL4": {1: "Male", 2: "Female"}},
        missing_ranges={"HL4": [9]},
    )
    column = read_table(tmp_path / "hl.sav").column("hl4")
    assert (column.label, list(column.labelled().text())) == ("Sex", ["Female", "Male", ""])


def test_sheets_are_named_joined_or_listed(tmp_path):
    path = tmp_path / "t.xlsx"
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"sheet": ["North"], "about": ["hills"]}).to_excel(book, sheet_name="Cover")
        pd.DataFrame().to_excel(book, sheet_name="Empty")
        for name, age in (("North", 1), ("South", 2)):
            pd.DataFrame({"age": [age]}).to_excel(book, sheet_name=name, index=False)
    assert read_table(path, ["age"]).notes == (
        "t.xlsx: of its sheets, 'North' was read, and not 'Cover', 'Empty' and 'South'.",
    )
    assert read_table(path, sheet="south").column("age")[0] == "2"
    tables = read_sheets(path, ["age"])
    assert {name: t.column("age")[0] for name, t in tables.items()} == {"North": "1", "South": "2"}
    assert "were read, and not 'Cover' and 'Empty'" in notes_of(tables.values())[0]
    with pytest.raises(InputError, match=r"no sheet .Suoth.. Did you mean 'South'"):
        read_table(path, sheet="Suoth")


def test_a_stray_cell_far_out_is_refused_before_it_fills_the_memory(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["ZZ100000"] = "x"
    book.save(tmp_path / "t.xlsx")
    with pytest.raises(InputError, match="as far as column ZZ and row 100000"):
        read_table(tmp_path / "t.xlsx")


def test_a_point_that_may_part_thousands(read):
    table = read("a;b\n1;1.250\n2;980\n")
    assert list(table.column("b").numbers()) == [1250, 980]
    assert list(table.take(np.array([0])).column("b").numbers()) == [1250]
    assert (
        "1.250 in column 'b' can be read in two ways. This one was read as 1250" in table.notes[0]
    )
    assert "read as 1.25," in read("a;b\n1;1.250\n2;2.125\n").notes[0]
    assert "read as 1.25," in read("a,b\n1,1.250\n2,980\n").notes[0]
    assert read("a;b\n1;1.250\n2;0.980\n").notes == ()
    for content in ("a;b\n1;1,250\n2;980\n", "a\tb\n1\t1.250\n2\t980\n", "a;b\n1;1.251\n2;98\n"):
        with pytest.raises(InputError, match=r"line 2, column 'b': .* could be 125. or 1\.25"):
            read(content).column("b").numbers()


@pytest.mark.parametrize(
    ("names", "encoding"),
    [
        (["张三"], "gbk"),
        (["李明"], "gbk"),
        (["男", "女", "女", "女", "女", "女", "女", "女", "女"], "gbk"),
        (["김민수"], "cp949"),
        (["CONCEIÇÃO"], "cp1252"),
    ],
)
def test_a_guessed_encoding_is_mentioned(read, names, encoding):
    table = read(("name,age\n" + "".join(f"{name},1\n" for name in names)).encode(encoding))
    assert list(table.column("name").text()) == names
    assert "guessed to be" in table.notes[0]
    assert repr(names[0]) in table.notes[0]


def test_rows_left_out_at_the_foot_are_mentioned(read):
    assert "what follows line 4 was taken for remarks or totals" in read(SAVED["notes"]).notes[0]


@pytest.mark.parametrize(
    ("labels", "group"),
    [
        (["<1", "< 1 year", "Under 1", "&lt;1 year"], AgeGroup(0, 1)),
        (["1-4", "01\u201304", "1 to 4 years", "'1-4", "[1,5)", "Ages 1 - 4"], AgeGroup(1, 5)),
        (["85+", "85+ years", "85 and over", ">=85"], AgeGroup(85, None)),
        (["12-", "12 and under"], AgeGroup(None, 13)),
        (["20", "20.0", "2.00E+01"], AgeGroup(20, 21, bare=True)),
    ],
)
def test_age_labels(labels, group):
    assert {parse_age(label) for label in labels} == {group}


@pytest.mark.parametrize("label", ["04-Jan", "Oct-14", "1/4/2024", "05. Sep", "45295", "1-mai"])
def test_an_age_group_that_became_a_date(label):
    with pytest.raises(InputError, match="is a date"):
        parse_age(label)


@pytest.mark.parametrize("label", ["", "old", "-1", "2.5", "9-5", "999", "<0"])
def test_what_is_not_an_age(label):
    with pytest.raises(InputError):
        parse_age(label)
