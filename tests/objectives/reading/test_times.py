import datetime

import numpy as np
import pytest

from objectives import Match
from objectives.series import spell


@pytest.fixture
def times(read):
    def times(*cells, **options):
        series = read("t;y\n" + "".join(f"{cell};1\n" for cell in cells), **options)
        return [spell(time) for time in series.time]

    return times


@pytest.mark.parametrize(
    "cell",
    [
        *("2020-03-21", "2020/3/21", "2020.03.21", "20200321", "2020年3月21日", "2020년 3월 21일"),
        *("21.03.2020", "21/3/2020", "21-03-20", "3/21/2020", "3/21/20", "X3.21.20", "21MAR2020"),
        *("21-Mar-20", "21 March 2020", "March 21st, 2020", "Sat, 21 Mar 2020", "2020-Mar-21"),
        *("21. März 2020", "samedi 21 mars 2020", "21 de marzo de 2020", "2020-W12-6"),
        *("2020-03-21 00:00:00", "3/21/2020 12:00 AM", "2020-03-21T00:00:00.000Z"),
        "2020-03-21T00:00:00+09:00",
    ],
)
def test_spellings_of_one_day(times, cell):
    assert times(cell) == ["2020-03-21"]


def test_one_date_settles_the_order_for_all(times):
    assert times("01/02/2020", "13/02/2020") == ["2020-02-01", "2020-02-13"]
    assert times("01/02/2020", "01/13/2020") == ["2020-01-02", "2020-01-13"]


def test_clock_times(times):
    found = times("21.03.2020 9:05", "21.03.2020 1:30:15 pm")
    assert found == ["2020-03-21T09:05", "2020-03-21T13:30:15"]


def test_zones_become_utc_across_a_change_of_clocks(times):
    found = times("2020-10-25T02:30+02:00", "2020-10-25T02:30+01:00", "2020-10-25T02:30-00:30")
    assert found == ["2020-10-25T00:30", "2020-10-25T01:30", "2020-10-25T03:00"]


def test_daily_rows_keep_their_local_day(times):
    assert times("2020-10-25T00:00+02:00", "2020-10-26T00:00+01:00") == ["2020-10-25", "2020-10-26"]


@pytest.mark.parametrize(
    ("cells", "options", "expected"),
    [
        (["2020-W53", "2021-W01"], {}, ["2021-01-03", "2021-01-10"]),
        (["2020-W53", "2021-W01"], {"weeks": "mmwr"}, ["2021-01-02", "2021-01-09"]),
        (["201453", "201501"], {}, ["2015-01-03", "2015-01-10"]),  # Only MMWR has that week.
        (["2015-52", "2016-01"], {}, ["2016-01-02", "2016-01-09"]),  # ISO would leave a gap.
        (["2020-01", "Feb 2020"], {}, ["2020-01-31", "2020-02-29"]),
        (["2020Q1", "Q2 2020"], {}, ["2020-03-31", "2020-06-30"]),
        (["202001"], {"date_format": "year-week"}, ["2020-01-05"]),
        (["202001"], {"date_format": "number"}, ["202001"]),
        (["01/02/2020"], {"date_format": "day-first"}, ["2020-02-01"]),
        (["01/02/2020"], {"date_format": "month-first"}, ["2020-01-02"]),
        (["20/03/21"], {"date_format": "year-first"}, ["2020-03-21"]),
        (["Jan-20"], {"date_format": "%b-%y"}, ["2020-01-31"]),
        (["43911.5", "n/a"], {"date_format": "excel"}, ["2020-03-21T12:00"]),
        (["1584748800"], {"date_format": "unix"}, ["2020-03-21"]),
        (["22/01/78"], {}, ["1978-01-22"]),
        (["0,5", "1,25"], {}, ["0.5", "1.25"]),
        (["1905", "1906"], {}, ["1905", "1906"]),
    ],
)
def test_periods_and_formats(times, cells, options, expected):
    assert times(*cells, **options) == expected


def test_weeks_follow_on_for_decades(read):
    sundays = [datetime.date(1995, 1, 8) + datetime.timedelta(weeks=n) for n in range(1800)]
    rows = "".join("{},{},1\n".format(*day.isocalendar()) for day in sundays)
    assert read("year,week,y\n" + rows, ("year", "week")).time.tolist() == sundays


@pytest.mark.parametrize(
    ("header", "row", "expected"),
    [
        ("Year,Week", "2020,5", "2020-02-02"),
        ("KW,Jahr", "5,2020", "2020-02-02"),
        ("year,month", "2020,5", "2020-05-31"),
        ("year,month,day", "2020,5,6", "2020-05-06"),
        ("day,month,year", "6,5,2020", "2020-05-06"),
        ("month,day,year", "5,6,2020", "2020-05-06"),
        ("date,clock", "2020-05-06,7:30", "2020-05-06T07:30"),
    ],
)
def test_a_time_in_several_columns(read, header, row, expected):
    assert read(f"{header},y\n{row},1\n", header.split(",")).time[0] == np.datetime64(expected)


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["01/01/2020", "01/02/2020"], "line 3: .*date_format = 'day-first' or 'month-first'"),
        (["01.02.2020", "02.02.2020"], "line 2: .* may be 2020-02-01 or 2020-01-02"),
        (["20/03/21", "20/03/22"], "'day-first' or 'year-first'"),
        (["13/01/2020", "14/01/2020", "01/15/2020"], "line 4: .* read as day-first"),
        (["2020-02-28", "2020-02-30"], "line 3: '2020-02-30' is not a date"),
        (["2020-01-02", "2020-01-03", "01/04/2020"], "line 4: "),
        (["2020-01-02", "2020-01-O3", "2020-01-04"], "line 3: '2020-01-O3' is not a time"),
        (["2020-01-02", "2020-01-03", "2020-01-04?"], "line 4: .* is not a time"),
        (["2020-01-02", "2020-01-03 25:00"], "line 3: .* is not a time"),
        (["2020-01-02", "2020-01"], "line 3: '2020-01' is not written like"),
        (["2020-01-02T10:00Z", "2020-01-02T11:00"], "line 3: this time has no zone"),
        (["2021-W53"], "is not a date when read as ISO weeks"),
        (["202001", "202002"], "'year-month', 'year-week' or 'number'"),
        (["22-Jan", "23-Jan"], "not times"),
    ],
)
def test_refusals(times, cells, message):
    with pytest.raises(ValueError, match=message):
        times(*cells)


def test_dates_that_lost_their_format_are_not_taken_for_model_time(read):
    with pytest.raises(ValueError, match=r"line 2: .*date_format = 'excel'"):
        read("date,y\n43911,1\n", time="date")


def test_serial_days_are_pointed_out_under_any_name(read):
    with pytest.raises(ValueError, match=r"line 1: .*date_format = 'excel'"):
        read("region,43904,43905\ny,3,8\n", time=None)
    assert "date_format = 'excel'" in read("t,y\n43904,3\n43905,8\n").notes[0]


def test_weeks_without_their_year_are_not_sorted_across_new_year(read):
    with pytest.raises(ValueError, match="line 3: the weeks start again"):
        read("week,y\n52,1\n1,1\n2,1\n", time="week")


def test_a_second_column_of_unknown_meaning_is_refused(read):
    text, time = "year,day,y\n2020,33,1\n", ("year", "day")
    with pytest.raises(ValueError, match="what 'day' counts is unclear"):
        read(text, time)
    assert spell(read(text, time, date_format="%Y %j").time[0]) == "2020-02-02"


@pytest.mark.parametrize(
    ("cell", "seconds"),
    [
        *(("36:00:00", 129_600), ("0:00:01,5", 1.5), ("-0:30:00", -1800), ("1.12:00:00", 129_600)),
        *(("1 day, 12:00:00", 129_600), ("1 days 12:00:00", 129_600), ("-1 days +23:00:00", -3600)),
        *(("90 min", 5400), ("1,5h", 5400), ("1h30m", 5400), ("1 h 30 min", 5400), ("300s", 300)),
        *(("PT1H30M", 5400), ("2 weeks", 1_209_600), ("250 ms", 0.25), ("24 (h)", 86_400)),
    ],
)
def test_elapsed_time(read, cell, seconds):
    series = read(f"t;y\n0;1\n{cell};2\n")
    assert (series.time[series.values == 2] / np.timedelta64(1, "s")).tolist() == [seconds]


@pytest.mark.parametrize(
    ("name", "date_format", "seconds"),
    [
        ("Time (hh:mm)", None, 91_800),
        ("time_min", None, 1530),
        ("t", "m:ss", 1530),
        ("t", "%H:%M", 91_800),
    ],
)
def test_two_numbers_around_a_colon(read, name, date_format, seconds):
    series = read(f"{name},y\n25:30,1\n", name, date_format=date_format)
    assert series.time[0] == np.timedelta64(seconds, "s")


def test_the_unit_of_elapsed_time_reaches_match(read):
    series = read("t,y\n0:30:00,3\n36:00:00,8\n")
    assert list(Match({"y": series}, unit="hour").times) == [0.5, 36]
    assert list(Match({"y": series}, unit="minute").times) == [30, 2160]


@pytest.mark.parametrize(
    ("header", "row", "expected"),
    [
        ("year_week", "2023-01", "2023-01-08"),
        ("YearWeek", "202301", "2023-01-08"),
        ("Meldewoche", "2023/01", "2023-01-08"),
        ("mmwr_week", "2023-01", "2023-01-07"),
        ("yyyymm", "202301", "2023-01-31"),
        ("quarter", "2023-1", "2023-03-31"),
        ("midweek", "2023-01", "2023-01-31"),
        ("weekly_report_month", "2023-01", "2023-01-31"),
        ("MMWR-YEAR,MMWR-WEEK", "2015,5", "2015-02-07"),
        ("Year,Quarter", "2021,2", "2021-06-30"),
        ("Quartal,Jahr", "II,2021", "2021-06-30"),
        ("Year,Period", "2021,Q02", "2021-06-30"),
        ("year,week", "2020.0,5.0", "2020-02-02"),
        ("year,day_of_year", "2020,33", "2020-02-02"),
        ("year,day,month", "2020,6,5", "2020-05-06"),
        ("YY,MM,DD,hh,mm", "2020,05,06,07,30", "2020-05-06T07:30"),
        ("date,hour", "2020-05-06,7", "2020-05-06T07:00"),
    ],
)
def test_names_say_what_a_number_counts(read, header, row, expected):
    assert spell(read(f"{header},y\n{row},1\n", header.split(",")).time[0]) == expected


@pytest.mark.parametrize(
    ("header", "row", "message"),
    [
        ("year,weekday", "2020,5", "what 'weekday' counts is unclear"),
        ("year,week,day", "2020,5,6", "do not make a date"),
        ("season,week", "2010/11,5", "needs its calendar year"),
    ],
)
def test_names_that_make_no_date(read, header, row, message):
    with pytest.raises(ValueError, match=message):
        read(f"{header},y\n{row},1\n", header.split(","))


@pytest.mark.parametrize(
    ("cells", "options", "expected"),
    [
        (["2016/17", "2017/18"], {}, ["2016", "2017"]),
        (["2010-11", "2011-12"], {}, ["2010", "2011"]),
        (["1998-1999", "1999-2000"], {}, ["1998", "1999"]),
        (["FY1998/99", "FY1999/00"], {}, ["1998", "1999"]),
        (["2011-11", "2011-12"], {}, ["2011-11-30", "2011-12-31"]),
        (["2023-01"], {"weeks": "mmwr"}, ["2023-01-07"]),
        (["2021-W01", "2021-W99", "2021-UNK", "2021-W02"], {}, ["2021-01-10", "2021-01-17"]),
        (["2020M12", "2020M13", "2021M01"], {}, ["2020-12-31", "2021-01-31"]),
        (["2020-01-03", "2020-01-04*"], {}, ["2020-01-03", "2020-01-04"]),
        (["2020-W1¹"], {}, ["2020-01-05"]),
        (["31/12/68", "1/1/69"], {}, ["1968-12-31", "1969-01-01"]),
        (["681231", "690101"], {"date_format": "%y%m%d"}, ["1968-12-31", "1969-01-01"]),
        (["28.02", "29.02"], {"date_format": "%d.%m"}, ["1904-02-28", "1904-02-29"]),
        (["2020w05"], {"date_format": "%Gw%V"}, ["2020-02-02"]),
        (["1584748800000"], {"date_format": "unix"}, ["2020-03-21"]),
    ],
)
def test_seasons_unknown_periods_and_missing_parts(times, cells, options, expected):
    assert times(*cells, **options) == expected


def test_a_year_that_is_written_once_holds_for_its_months(read):
    series = read("year,month,y\n2016,Nov,1\n,Dec,2\n2017,Jan,3\n,Total,6\n", ["year", "month"])
    assert list(map(spell, series.time)) == ["2016-11-30", "2016-12-31", "2017-01-31"]
    assert "6 has no time, but '2017 Total'" in series.notes[-1]
