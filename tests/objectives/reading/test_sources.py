import datetime
import io

import numpy as np
import openpyxl
import pandas as pd
import pytest

from objectives import read_series

DAYS = [datetime.date(2020, 3, 1), datetime.date(2020, 3, 2)]


@pytest.fixture
def workbook(tmp_path):
    def save(edit=None, **sheets):
        book = openpyxl.Workbook()
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        if edit:
            edit(sheet)
        book.save(tmp_path / "data.xlsx")
        return tmp_path / "data.xlsx"

    return save


def test_the_one_sheet_with_the_columns_is_found(workbook):
    rows = [["Deaths"], [], ["t", "y"], [DAYS[0], 1.234], [DAYS[1], "2,5"], ["unknown", 15]]
    series = read_series(workbook(about=[["Read me"]], deaths=rows), "t", "y")
    assert (series.time.tolist(), series.values.tolist()) == (DAYS, [1.234, 2.5])
    assert "row 6 of data.xlsx, sheet 'deaths': 15 has no time" in series.notes[1]


def test_several_sheets_need_a_choice(workbook):
    path = workbook(north=[["t", "y"], [1, 3]], south=[["t", "y"], [1, 5]])
    with pytest.raises(ValueError, match="set sheet to one of 'north', 'south'"):
        read_series(path, "t", "y")
    with pytest.raises(ValueError, match="did you mean 'south'"):
        read_series(path, "t", "y", sheet="suoth")
    with pytest.raises(ValueError, match="sheet 'north' has 't', 'y'; sheet 'south' has"):
        read_series(path, "date", "cases")
    for sheet in ("south", "South ", 2):
        assert read_series(path, "t", "y", sheet=sheet).values.tolist() == [5]


def test_merged_labels_and_codes_stored_as_numbers(workbook):
    rows = [["region", "code", "t", "y"], ["N", 1, 1, 3], [None, 1, 2, 8], ["S", 1, 1, 5]]
    path = workbook(lambda sheet: sheet.merge_cells("A2:A3"), data=rows)
    assert read_series(path, "t", "y", {"region": "N", "code": "01"}).values.tolist() == [3, 8]


def test_dates_along_a_sheet(workbook):
    path = workbook(data=[["region", *DAYS], ["N", 3, 8]])
    assert read_series(path, where={"region": "N"}).time.tolist() == DAYS


def test_a_far_off_cell_is_refused_before_it_fills_memory(workbook):
    path = workbook(lambda sheet: sheet.cell(60_000, 1000, "x"), data=[["t", "y"], [1, 3]])
    with pytest.raises(ValueError, match="50,000,000 cells"):
        read_series(path, "t", "y")


def test_a_damaged_workbook(workbook):
    path = workbook(data=[["t", "y"]])
    path.write_bytes(path.read_bytes()[:500])
    with pytest.raises(ValueError, match="cannot be opened as a workbook"):
        read_series(path, "t", "y")


FRAME = pd.DataFrame({"t": pd.to_datetime(DAYS), "y": [1.234, np.nan]})


@pytest.mark.parametrize(
    ("source", "names"),
    [
        (FRAME, ("t", "y")),
        (FRAME.assign(z=0).set_index("t"), (None, "y")),
        (FRAME.set_index("t")["y"], ()),
        (FRAME.convert_dtypes(), ("t", "y")),
        (FRAME.assign(t=FRAME["t"].dt.tz_localize("Asia/Tokyo")), ("t", "y")),
        (FRAME.to_records(), ("t", "y")),
        (FRAME.to_dict("records"), ("t", "y")),
        ({"t": ["1 Mar 2020", "2 Mar 2020"], "y": [1.234, None]}, ("t", "y")),
        ((np.array(DAYS, dtype="datetime64[ns]"), np.array([1.234, np.nan])), ()),
        ([["t", "y"], [DAYS[1], None], [DAYS[0], 1.234]], ("t", "y")),
        (io.StringIO("t,y\n2020-03-01,1.2340\n2020-03-02,\n"), ("t", "y")),
    ],
)
def test_tables_in_memory(source, names):
    series = read_series(source, *names)
    assert series.time.tolist() == DAYS
    np.testing.assert_array_equal(series.values, [1.234, np.nan])


def test_arrays_by_position():
    table = np.array([[2, 0, 8.5], [1, 0, 3]])
    assert read_series(table, 0, 2).values.tolist() == [3, 8.5]
    assert read_series(table[:, ::2]).time.tolist() == [1, 2]
    assert read_series(pd.DataFrame(table), 0, 2).values.tolist() == [3, 8.5]
    assert read_series(pd.Series([3, 8], index=[7, 14])).time.tolist() == [7, 14]


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (5, "not a table"),
        ({"t": 1, "y": 2}, "not a table"),
        ({"t": [1, 2], "y": [1]}, "differ in length"),
        ({"t": [1, 1], "y": [1, 2]}, "row 2: the time 1 is in row 1 too"),
    ],
)
def test_what_is_not_a_table(source, message):
    with pytest.raises(ValueError, match=message):
        read_series(source, "t", "y")


def test_a_missing_file_names_its_neighbour(tmp_path):
    (tmp_path / "cases.csv").touch()
    with pytest.raises(ValueError, match=r"did you mean 'cases\.csv'"):
        read_series(tmp_path / "case.csv")
    with pytest.raises(ValueError, match="cannot be read"):
        read_series(tmp_path)
