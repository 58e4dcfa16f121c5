"""Tables of observed households: the UN's own workbook, and invented ones as people make them."""

import pandas as pd
import pytest
from openpyxl import Workbook, load_workbook

from famsim_abm import InputError
from famsim_abm.files.households_file import household_table
from famsim_abm.projection.data_files import DataFiles, Place
from famsim_abm.projection.observations import observations_of, to_fit

# By the workbook's own letters, as its two header rows and its sheet of definitions explain them.
UN_COLUMNS = {
    **{"mean_size": "E", "size_1": "F", "size_2_3": "G", "size_4_5": "H", "size_6plus": "I"},
    **{"female_head": "J", "head_under20": "K", "head_20_64": "L", "head_60plus": "M"},
    **{"head_65plus": "N", "with_under15": "O", "with_60plus": "R", "with_65plus": "S"},
    **{"with_under15_and_60plus": "T", "mean_under15": "Z", "mean_under20": "AB"},
    **{"mean_20_64": "AD", "one_person": "AE", "couple_only": "AF", "couple_children": "AG"},
    **{"single_parent": "AH", "single_mother": "AI", "single_father": "AJ", "extended": "AK"},
    **{"non_relatives": "AL", "nuclear": "AN", "multi_generation": "AO"},
    **{"three_generation": "AP", "skip_generation": "AQ"},
}


@pytest.fixture(scope="module")
def un_workbook(outside_data):
    path = outside_data / "real" / "un_hh_2019.xlsx"
    return path, household_table(path), load_workbook(path)["UN HH Size and Composition 2019"]


def test_every_country_of_the_un_workbook_has_the_values_of_its_cells(un_workbook):
    path, table, sheet = un_workbook
    countries = {}
    for row in range(1, sheet.max_row + 1):
        if isinstance(sheet[f"B{row}"].value, int):
            own = countries.setdefault(sheet[f"A{row}"].value, {})
            if sheet[f"E{row}"].value != "..":
                own.setdefault((sheet[f"C{row}"].value, sheet[f"D{row}"].value.year), row)
    assert len(countries) > 100
    for name, rows in countries.items():
        if not rows:
            with pytest.raises(InputError, match=r"without a mean size .* row \d+"):
                observations_of(table, Place(name, (name,)), print)
            continue
        observed = observations_of(table, Place(name, (name,)), print)
        assert len(observed) == len(rows)
        assert len(to_fit(observed, path, None, None, print))
        for seen in observed.to_dict("records"):
            row = rows[seen["source"], seen["year"]]
            cells = [sheet[f"{letter}{row}"].value for letter in UN_COLUMNS.values()]
            expected = [None if cell in ("..", "", None) else cell for cell in cells]
            read = [None if pd.isna(seen[measure]) else seen[measure] for measure in UN_COLUMNS]
            assert read == pytest.approx(expected), name


def test_a_country_is_found_under_the_name_that_another_un_file_gives_it(un_workbook, outside_data):
    path, table, _ = un_workbook
    files = DataFiles([outside_data / "rates" / "WPP2019_Period_Indicators_Medium.csv"], path)
    for ours, theirs in (
        ("Swaziland", "Eswatini"),
        ("Dem. Republic of the Congo", "Democratic Republic of the Congo"),
    ):
        found = [observations_of(table, files.place(n, table), print) for n in (ours, theirs)]
        assert found[0]["place"].tolist() == found[1]["place"].tolist()
        assert files.of(files.place(ours, table), print)


def test_the_un_header_is_known_without_its_upper_row(un_workbook, tmp_path):
    rows = [row for row in un_workbook[2].values if row[0] in ("Country or area", "Afghanistan")]
    book = Workbook()
    for row in rows:
        book.active.append(row)
    book.save(tmp_path / "cut.xlsx")
    (seen,), _ = fitted(tmp_path / "cut.xlsx", "Afghanistan")
    assert (seen["head_60plus"], seen["with_60plus"]) == pytest.approx((17.8168, 27.1154), abs=1e-4)


def fitted(path, country="Highvale", **options):
    notes, table = [], household_table(path, country)
    observed = observations_of(table, DataFiles([], path).place(country, table), notes.append)
    rows = to_fit(observed, path, options.get("until"), options.get("source"), notes.append)
    return rows.to_dict("records"), " ".join([*table.notes, *notes])


@pytest.fixture
def written(tmp_path):
    def write(text):
        (tmp_path / "seen.csv").write_text(text.replace("|", "\n") + "\n")
        return tmp_path / "seen.csv"

    return write


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("Area Name,year,mean_size|Norland,2021,2.4|Highvale,2011,2.1|Highvale,2021,2", ""),
        ("region,year,mean_size|A,2021,3|Highvale,2011,2.1|Highvale,2021,2|B,2021,4", ""),
        ("Gebiet,year,mean_size|Norland,2022,2.4|Highvale,2011,2.1|Highvale,2021,2", ""),
        ("country,shire,year,mean_size|N,A,2021,3|N,Highvale,2011,2.1|N,Highvale,2021,2", ""),
        ("country,year,mean_size|HIGHVALE,2011,2.1|High-vale,2021,2|Norland,2021,3", ""),
        ("country,ISO Code,year,mean_size|Highvale,7,2011,2.1|Highvale,,2021,2|N,8,2021,3", ""),
        ("country,year,mean_size|Highvale,2011,2.1|,2021,2|N,2011,3|,2021,3", "the place above"),
        ("country,region,year,mean_size|Highvale,X,2011,2.1|Highvale,Y,2021,2|M,X,1,3|N,Y,1,3", ""),
        ("region,year,mean_size|A,2021,3|Total,2011,2.1|Total,2021,2", "its rows of totals"),
        ("Reference date,mean_size|40725,2.1|44378,2", "a spreadsheet's dates"),
        ("source,year,mean_size|Census,2011,2.1|CENSUS,2021,2", ""),
        ("area,year,mean_size|Urban,2021,1.9|Total,2021,2|Total,2011,2.1", "not 'Urban'"),
        ("x,year,mean_size|All,2011,2.1|All,2021,2|Rural,2022,2.6", "not 'Rural'"),
        ("location,year,mean_size|Urban,2021,1.9|Total,2021,2|Total,2011,2.1", "not 'Urban'"),
        ("tenure,year,mean_size|Owned,2021,3|All,2021,2|All,2011,2.1", "not 'Owned'"),
        ("id,sex,year,mean_size|1,F,2021,3|2,Both sexes,2021,2|3,Both sexes,2011,2.1", "not 'F'"),
        ("area,year,mean_size|Rural,2011,2.1|Rural,2021,2", "have 'Rural' as 'area'"),
        ("year,mean_size,remark|2011,2.1,revised|2021,2,first", "'remark' was not read"),
        ("year,mean_size,households|2011,2.1,5400|2021,2,6100", "not read: 'households'"),
        (
            "source,year,mean_size|A,,2.6|B,2011,2.1|B,2021,2",
            "without a date were left out (line 2",
        ),
        ("source,year,mean_size|A,soon,2.6|B,2011,2.1|B,2021,2", "line 2, column 'year'"),
        ("source,year,mean_size|A,2001,26|B,2011,2.1|B,2021,2", "line 2, column 'mean_size'"),
        ("year,mean_size,size_1|1950,3,many|2011,2.1,30|2021,2,33", "line 2, column 'size_1'"),
        ("year,mean_size,unknown|2011,2.1,v|2021,2,0", "line 2, column 'unknown'"),
        ("Reference date (dd/mm/yyyy),mean_size|1/7/11,2.1|1/7/21,2", "two digits"),
    ],
)
def test_the_rows_of_the_whole_place_are_fitted_and_the_rest_is_said(written, text, said):
    rows, notes = fitted(written(text))
    assert [(row["year"], row["mean_size"]) for row in rows] == [(2011, 2.1), (2021, 2)]
    assert said in notes


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("Area Name,year,mean_size|Norland,2021,2.4|Eastport,2021,2", "no country 'Highvale'"),
        ("country,year,mean_size|Norland,2021,2.4|Total,2021,2", "no country 'Highvale'"),
        ("area,year,mean_size|Urban,2021,2|Rural,2021,2.1", "line 3, column 'area': this column"),
        ("area,year,mean_size|Urban,2011,2|Rural,2021,2.1", "line 3, column 'area': this column"),
        ("urban,year,mean_size|1,2021,2|0,2021,2.1", "line 3, column 'urban': this column"),
        ("kind,year,mean_size|Private,2021,2|Other,2021,2.1", "line 3, column 'kind': this column"),
        ("country,region,year,mean_size|Highvale,A,2021,2|Highvale,B,2021,2.1", "column 'region'"),
        ("year,mean_size|2021,2|2021,3", "line 3: the mean size is 3, but line 2 has 2"),
        ("year,mean_size|2011,24|2021,2", "line 2, column 'mean_size': '24' is not a mean"),
        ("year,mean_size|2011,2.1|2021,two", "line 3, column 'mean_size': 'two' is not a mean"),
        ("year,mean_size|2011,2.1|221,2", "line 3, column 'year': '221' is not a year"),
        ("year,mean_size|2011,12.1|2021,2", "line 3: the mean size is 2 in 2021, and line 2"),
        ("year,mean_size,size_1,size_2_3,size_4_5,size_6plus|2021,5.3,31,49,18,2", "at most 3.35"),
        ("year,mean_size|,2.1", "without a date were left out (line 2)"),
    ],
)
def test_rows_that_cannot_be_chosen_or_believed_are_refused(written, text, said):
    with pytest.raises(InputError) as refused:
        fitted(written(text))
    assert said in str(refused.value)


def test_a_fault_stops_only_the_fit_that_needs_its_row(written):
    path = written("year,mean_size|2011,2.1|2021,45")
    assert [row["year"] for row in fitted(path, until=2015)[0]] == [2011]
    with pytest.raises(InputError, match="line 3"):
        fitted(path)


def test_a_lone_proportion_is_not_taken_for_a_per_cent(written):
    (seen,), notes = fitted(written("year,mean_size,size_1|2021,2.3,0.33"))
    assert seen["size_1"] == pytest.approx(33)
    assert "proportions" in notes


def test_of_a_sheet_for_each_place_the_one_asked_for_is_read(tmp_path):
    book = Workbook()
    for name, size in (("Norland", 2.4), ("Highvale", 2)):
        sheet = book.create_sheet(name)
        sheet.append(["year", "mean_size"])
        sheet.append([2021, size])
    book.save(tmp_path / "seen.xlsx")
    assert fitted(tmp_path / "seen.xlsx")[0][0]["mean_size"] == 2
    with pytest.raises(InputError, match="'Norland' and 'Highvale' all hold households"):
        fitted(tmp_path / "seen.xlsx", "Eastport")


def test_indias_census_gives_each_states_total(outside_data):
    path = outside_data / "countries" / "india_census_2011_states.csv"
    table = household_table(path)
    seen = observations_of(table, Place("Jammu & Kashmir", ("Jammu & Kashmir",)), print, 2011)
    assert seen[["mean_size", "size_6plus"]].to_numpy().tolist() == [[5.916, 34.12 + 10.2]]
