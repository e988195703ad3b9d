"""Tables whose times run along a row."""

import numpy as np
import pytest

from objectives.series import spell

PLATE = """Plate export,,,,
<>,1,2,,
A,0.5,0.75,,
,,,,
Cycle Nr.,1,2,3,4
Time [s],0,90.5,181,271.5
Temp. [C],30,30.5,30,30
A1,0.1,0.2,0.4,0.8
"""
WEEKS = "Deaths,,\nWeek number,1,2\nWeek ended,07/01/2022,14/01/2022\ny,3,8\n"


def points(series):
    return dict(zip(map(spell, series.time), series.values.tolist(), strict=True))


@pytest.mark.parametrize("time", ["Time [s]", "time[s]"])
def test_the_row_that_time_names_is_found_below_other_blocks(read, time):
    series = read(PLATE, time, "A1")
    assert points(series) == {"0": 0.1, "90.5": 0.2, "181": 0.4, "271.5": 0.8}
    assert "set data_unit = 'second'" in " ".join(series.notes)


def test_a_row_that_is_labelled_as_time_beats_one_that_only_counts(read):
    assert read(PLATE, None, "A1").time.tolist() == [0, 90.5, 181, 271.5]


@pytest.mark.parametrize(
    ("options", "first"),
    [
        ({"time": "Week ended"}, "2022-01-07"),
        ({"time": "Week number"}, "1"),
        ({"time": "Week ended", "header_line": 2}, "2022-01-07"),
        ({"time": None, "header_line": 2}, "1"),
        ({"time": None, "date_format": "day-first"}, "2022-01-07"),
        ({"time": None, "date_format": "%d/%m/%Y"}, "2022-01-07"),
        ({"time": None, "date_format": "number"}, "1"),
        ({"time": "date"}, "2022-01-07"),
    ],
)
def test_options_choose_between_rows_of_times(read, options, first):
    assert spell(read(WEEKS, **options).time[0]) == first


@pytest.mark.parametrize(
    ("header", "times"),
    [
        ("2019 [YR2019],2020 [YR2020]", ["2019", "2020"]),
        ("2019¹,2020*", ["2019", "2020"]),
        ("2019 1),2020 (p)", ["2019", "2020"]),
        ("2019,2020p", ["2019", "2020"]),
        ("cases_2019,cases_2020", ["2019", "2020"]),
        ("2019年,2020年", ["2019", "2020"]),
        ("X1,X2", ["1", "2"]),
        ("Day -1,Day 7", ["-1", "7"]),
        ("2016/17,2017/18", ["2016", "2017"]),
        ("2020M01 ,2020M02 ", ["2020-01-31", "2020-02-29"]),
        ("To 2020-01-05,To 2020-01-12", ["2020-01-05", "2020-01-12"]),
    ],
)
def test_decorated_headers(read, header, times):
    assert list(points(read(f"item,{header}\nx,1,2\ny,3,8\n", None))) == times


@pytest.mark.parametrize(
    "text",
    [
        '"Source","Made up",\n\n"Name","Code","2019","2020",\n"x","A","1","2",\n"y","B","3","8",\n',
        "   2019 2020\nx 1 2\ny 3 8\n",
        "item,2019,2020\nx,1,2\n\nz,2001,2005\ny,3,8\n",
        "item,2019,2020\nHours worked,1,2\ny [note 3],3,8\n",
        ",Cases,Cases\nitem,2019,2020\ny,3,8\n",
        "item,2001,2002\nx,1,2\n\nitem,2019,2020\ny,3,8\n",
        "item,2019,2020\ny,3,8\n\nitem,2001,2002\nx,1,2\n",
        "item,2019,2020\nx,1,2\nitem,2019,2020\ny,3,8\n",
        "item,2019,2020,unit\nx,1,2,kg\ny,3,8,kg\n",
        "item,2019,2020\n" + "x,1,2\n" * 600 + "y,3,8\n",
    ],
    ids=range(10),
)
def test_the_row_gets_the_times_of_its_own_header(read, text):
    assert points(read(text, None)) == {"2019": 3, "2020": 8}


def test_a_plain_word_for_the_header_is_accepted_and_noted(read):
    series = read("site,0,7\ny,3,8\n", "day")
    assert points(series) == {"0": 3, "7": 8} and "No row is called 'day'" in series.notes[0]


def test_two_times_do_not_make_a_long_table(read):
    assert points(read("site,6,10\nN,1,2\nS,3,8\n", None, None, where={"site": "S"})) == {
        "6": 3,
        "10": 8,
    }


def test_times_in_two_rows(read):
    series = read("Year,2020,,2021\nQuarter,Q3,Q4,Q1\ny,3,8,26\n", ["Year", "Quarter"])
    assert points(series) == {"2020-09-30": 3, "2020-12-31": 8, "2021-03-31": 26}


def test_columns_without_a_time_are_named(read):
    series = read("item\tlat\t2021W99\t2021W02\t2021W01\tTotal\ny\t51.5\t4\t8\t3\t15\n", None)
    assert points(series) == {"2021-01-10": 3, "2021-01-17": 8}
    assert "Left out the columns 'lat', '2021W99', 'Total', which have no time." in series.notes


def test_a_row_without_values_can_be_asked_for(read):
    assert np.isnan(read("item,2019,2020\nx,1,2\ny,,\n", None).values).all()


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("item,2018,2l19,2020\ny,1,2,3\n", {}, "line 1: '2l19' is not a time"),
        ("item,2018,2019\ny,1,2,3,4\n", {}, "line 2: there are 5 cells under 3 names"),
        ("item,2018,2019,,\ny,1,2,3,4\n", {}, "column 3 has values but no time"),
        ("item,2018,2019\ny,1,2\nitem,2020,2021\ny,3,4\n", {}, "line 3: another table"),
        ("item,2018,2019\nx,1,2\n", {"where": {"item": "x"}, "column": "2019"}, "no row is called"),
        ("Week,1,2,3\ny,3,8,26\n", {"time": "day"}, "no row of times is called 'day'"),
        ("Week,1,2,3\ny,3,8,26\n", {"time": "date"}, "no row of times is called 'date'"),
        (
            "<>,1,2,3,4,5,6,7\nA,1,1,1,1,1,1,1\n\n,0,9,20,,,,\ny,3,8,26,,,,\n",
            {},
            "header_line = 1 or 4",
        ),
        (WEEKS, {}, "set time = 'Week number' or 'Week ended'"),
    ],
)
def test_refusals(read, text, options, message):
    with pytest.raises(ValueError, match=message):
        read(text, **{"time": None} | options)
