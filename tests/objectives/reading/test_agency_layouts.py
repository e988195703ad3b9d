"""Made-up rows in the layouts of the files that test_agencies.py reads, for a fresh clone."""

import datetime

import numpy as np
import openpyxl
import pytest

from objectives import Match, read_series

GERMAN = (
    "Datum;Schätzer_Fälle;Schätzer_R\n"
    "30.03.2020;870;.\n31.03.2020;1.240;1,31\n01.04.2020;2.000;0,98\n"
    ";;\nErläuterung;;\nSchätzer_Fälle;Punktschätzer der Anzahl;\n"
)
MARCH_30 = ["2020-03-30", "2020-03-31", "2020-04-01"]
LAYOUTS = {
    "dates as columns, and a quoted comma": (
        'State,Country,Lat,3/30/20,3/31/20,4/1/20\n,Kenya,0.1,1,1,2\n,"Korea, South",36,4,9,11\n',
        (None, None, {"Country": "Korea, South"}),
        (MARCH_30, [4, 9, 11]),
    ),
    "points between thousands, and a legend": (
        GERMAN,
        ("Datum", "Schätzer_Fälle"),
        (MARCH_30, [870, 1240, 2000]),
    ),
    "decimal commas, and a point for missing": (
        GERMAN,
        ("Datum", "Schätzer_R"),
        (MARCH_30, [np.nan, 1.31, 0.98]),
    ),
    "a long table with quoted codes": (
        '"dep";"sexe";"jour";"hosp"\n'
        + "".join(
            f'"{region}";{sex};"{day}";{10 * number + sex}\n'
            for day in MARCH_30
            for number, region in enumerate(("01", "2A", "75"))
            for sex in range(3)
        ),
        ("jour", "hosp", {"dep": 75, "sexe": 0}),
        (MARCH_30, [20, 20, 20]),
    ),
    "Shift-JIS under a title": (
        "検査の件数,,\n実施_年月日,県名,陽性_人数\n2020/3/30,某県,0\n2020/3/31,某県,2\n2020/4/1,某県,1\n".encode(
            "shift_jis"
        ),
        ("実施_年月日", "陽性_人数"),
        (MARCH_30, [0, 2, 1]),
    ),
    "years and weeks under a title": (
        "VISITS FOR INFLUENZA\nREGION,YEAR,WEEK,AGE 25-64,TOTAL\n"
        "X,2020,52,X,7\nX,2020,53,X,X\nX,2021,1,X,9\n",
        (("YEAR", "WEEK"), "TOTAL"),
        (["2020-12-26", "2021-01-02", "2021-01-09"], [7, np.nan, 9]),
    ),
}


@pytest.mark.parametrize(("content", "request_", "expected"), LAYOUTS.values(), ids=LAYOUTS)
def test_a_text_file(tmp_path, content, request_, expected):
    path = tmp_path / "data.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    series = read_series(path, *request_)
    dates, values = expected
    np.testing.assert_array_equal(series.values, values)
    if request_[0] == ("YEAR", "WEEK"):  # the kind of week decides the day, but not the spacing
        assert (np.diff(series.time) == np.timedelta64(7, "D")).all()
        assert abs(series.time[0] - np.datetime64(dates[0])) <= np.timedelta64(1, "D")
    else:
        np.testing.assert_array_equal(series.time, np.array(dates, "datetime64[D]"))


def test_daily_rows_whose_hour_changes_are_whole_days_apart(read):
    series = read("t,y\n2020-03-30T18:00:00,4\n2020-03-31T17:00:00,9\n2020-04-01T17:00:00,11\n")
    assert Match({"y": series}).times.tolist() == [0, 1, 2]


def test_an_undated_last_row_of_a_sheet_is_left_out_and_reported(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Region", "Fall"])
    sheet = book.create_sheet("Avlidna per dag")
    sheet.append(["Datum", "Avlidna"])
    for day, deaths in ((11, 1), (12, 0), (13, 2)):
        sheet.append([datetime.datetime(2020, 3, day), deaths])
    sheet.append(["Uppgift saknas", 15])
    book.save(tmp_path / "deaths.xlsx")
    series = read_series(tmp_path / "deaths.xlsx", "Datum", "Avlidna", sheet="Avlidna per dag")
    assert series.values.tolist() == [1, 0, 2]
    assert "Uppgift saknas" in " ".join(series.notes)


def test_a_table_under_a_long_header_that_has_tables_of_its_own(read):
    text = (
        "Dataset Name:  Decay\n\nData:          1 Response  (y = volume)\n"
        "               1 Predictor (x = pressure)\n\n"
        "        Start 1     Start 2           Parameter\n"
        "  b1 =   400         200           2.1E+02\n  b2 =     0.1         0.5         5.0E-01\n"
        "\n\nData:   y               x\n"
        "      12.5E0      90.0E0\n      10.5E0      70.0E0\n      11.0E0      70.0E0\n"
    )
    assert read(text, time=False).values.tolist() == [12.5, 10.5, 11]
