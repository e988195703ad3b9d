"""JSON, Parquet, and workbooks other than a plain .xlsx."""

import datetime
import io
import json
import sys
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from objectives import read_series

DAYS = [datetime.date(2020, 3, 1), datetime.date(2020, 3, 2)]
RECORDS = [{"t": "2020-03-01", "y": 1.234}, {"t": "2020-03-02", "y": None}]
FRAME = pd.DataFrame({"t": pd.to_datetime(DAYS), "y": [1.234, np.nan]})


def check(series):
    assert series.time.tolist() == DAYS
    np.testing.assert_array_equal(series.values, [1.234, np.nan])


@pytest.mark.parametrize(
    "text",
    [
        json.dumps(RECORDS, indent=1),
        "\n".join(map(json.dumps, RECORDS)) + "\n\n",
        json.dumps({"count": 2, "tags": ["a"], "body": {"rows": RECORDS}}),
        json.dumps([{"page": 1}, RECORDS]),
        json.dumps([RECORDS[0], {"t": "2020-03-02"}]),
        json.dumps({"unit": "cases", "t": ["2020-03-01", "2020-03-02"], "y": [1.234, None]}),
        json.dumps([["t", "y"], ["2020-03-01", 1.234], ["2020-03-02", None]]),
        *(FRAME.to_json(orient=form, date_format="iso") for form in ("columns", "split", "table")),
    ],
    ids=range(10),
)
def test_json(read, text):
    check(read(text))


def test_json_by_time_and_nested_fields(read):
    check(read('{"2020-03-01": 1.234, "2020-03-02": null}', None, None))
    assert read('[{"t": 1, "cases": {"new": 3}}]', column="cases.new").values.tolist() == [3]


def test_several_json_tables_are_chosen_like_sheets(read):
    text = json.dumps({"north": RECORDS, "south": {"rows": RECORDS[:1]}})
    with pytest.raises(ValueError, match=r"set sheet to one of 'north', 'south\.rows'"):
        read(text)
    check(read(text, sheet="north"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"t": 1, "y": 3}\n{"t": 2, "y":\n', "line 3: this is not valid JSON"),
        ('// made up\n[{"t": 1, "y": 3}]', "line 1: this is not valid JSON"),
        ('{"t": 1}', "holds no table"),
        ('[{"t": 1, "y": [3, 4]}]', "row 1: '.*' is not a number"),
        ('{"a":' * 5000 + "1" + "}" * 5000, "nested too deeply"),
    ],
    ids=range(5),
)
def test_json_refusals(read, text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


def test_parquet(read, monkeypatch):
    for frame in (FRAME, FRAME.set_index("t"), FRAME.assign(t=DAYS)):
        check(read(frame.to_parquet()))
    content = FRAME.to_parquet()
    with pytest.raises(ValueError, match="damaged Parquet file"):
        read(content[:-20])
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(ValueError, match="pip install pyarrow"):
        read(content)


def test_xls():
    """Saved by xlwt: a sheet of notes, and one with a title, dates, a gap and elapsed time."""
    path = Path(__file__).with_name("two_sheets.xls")
    check(read_series(path, "t", "y"))
    assert (read_series(path, "elapsed", "y").time / np.timedelta64(1, "h")).tolist() == [12, 36]


def ods(*rows):
    names = ("office", "table", "text")
    spaces = " ".join(f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in names)
    body = "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
    # LibreOffice closes a formatted sheet with a million empty rows.
    body += (
        '<table:table-row table:number-rows-repeated="1048000">'
        '<table:table-cell table:number-columns-repeated="1024"/></table:table-row>'
    )
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="data">{body}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return content.getvalue()


def ods_cell(kind, value):
    attribute = "value" if kind == "float" else f"{kind}-value"
    return f'<table:table-cell office:value-type="{kind}" office:{attribute}="{value}"/>'


def test_ods(read):
    content = ods(
        "".join(ods_cell("string", name) for name in ("t", "elapsed", "y")),
        ods_cell("date", DAYS[0]) + ods_cell("time", "PT12H00M00S") + ods_cell("float", 1.234),
        ods_cell("date", DAYS[1]) + ods_cell("time", "PT36H00M00S"),
    )
    check(read(content))
    assert (read(content, "elapsed").time / np.timedelta64(1, "h")).tolist() == [12, 36]


def xlsx(rows, edit):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    edit(book)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


@pytest.mark.parametrize("style", ["[h]:mm:ss", "h:mm:ss", "h:mm"])
def test_cells_of_elapsed_time(read, style):
    def edit(book):
        for cell in book.active["A"][1:]:
            cell.number_format = style

    content = xlsx([["t", "y"], [0, 1], [0.5, 2], [1, 3], [1.5, 4], [2.25, 5]], edit)
    assert (read(content).time / np.timedelta64(1, "h")).tolist() == [0, 12, 24, 36, 54]


@pytest.mark.parametrize("is_elsewhere", [False, True])
def test_a_far_cell_that_is_only_coloured_does_not_count(read, is_elsewhere):
    def edit(book):
        sheet = book.create_sheet("notes") if is_elsewhere else book.active
        sheet["XFD1048576"].fill = openpyxl.styles.PatternFill("solid", fgColor="FFFF00")

    assert read(xlsx([["t", "y"], [1, 3]], edit)).values.tolist() == [3]


def test_a_sheet_that_is_too_large_does_not_bar_the_others(read):
    def edit(book):
        book.create_sheet("notes")["XFD1048576"] = "x"

    series = read(xlsx([["t", "y"], [1, 3]], edit))
    assert series.values.tolist() == [3] and "One sheet was not searched" in series.notes[0]


@pytest.mark.parametrize(
    "times",
    [pd.to_timedelta([0, 36], "h"), np.array([0, 36], "m8[h]"), list(np.array([0, 36], "m8[h]"))],
)
def test_durations_in_memory(times):
    for table in ({"t": times, "y": [3, 8]}, pd.DataFrame({"t": times, "y": [3, 8]})):
        assert (read_series(table).time / np.timedelta64(1, "h")).tolist() == [0, 36]
