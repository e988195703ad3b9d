"""Small look-alikes of what labs, loggers and statistics offices publish."""

import numpy as np
import pytest

NO_NAMES = {"time": None, "column": None}
WIDE = {"time": None}
QUARTERS = np.array(["2019-12-31", "2020-03-31", "2020-06-30"], "datetime64[D]")
MONTHS = np.array(["2019-12-31", "2020-01-31", "2020-02-29"], "datetime64[D]")
HOURS = np.array(["2020-03-13T22", "2020-03-13T23", "2020-03-14T00"], "datetime64[h]")
SECONDS = np.array([30_500, 60_500, 90_500], "timedelta64[ms]")
YEARS = [2018, 2019, 2020]

# Each holds the values 3, 8 and 9.
TIMES = {
    "packed hours": ("t;y\n2020031322;3\n2020031323;8\n2020031400;9\n", {}, HOURS),
    "packed minutes": ("t,y\n202003132200,3\n202003132300,8\n202003140000,9\n", {}, HOURS),
    "trimestres": ("t;y\n2020-T2;9\n2020-T1;8\n2019-T4;3\n", {}, QUARTERS),
    "kvartaler": ("t;y\n2019K4;3\n2020K1;8\n2020K2;9\n", {}, QUARTERS),
    "year beside its first month": ("t,y\n2019 Dec,3\n2020 Jan,8\nFeb,9\n", {}, MONTHS),
    "year beside its first quarter": ("t,y\n2019 Q4,3\n2020 Q1,8\nQ2,9\n", {}, QUARTERS),
    "years above quarters": (",2019,2020,2020\n,Q4,Q1,Q2\ny,3,8,9\n", WIDE, QUARTERS),
    "years above months": (";2019;2020;\n;Dezember;Januar;Februar\ny;3;8;9\n", WIDE, MONTHS),
    "columns of flags": (
        "Area,Y2018,Y2018F,Y2019,Y2019F,Y2020,Y2020F\ny,3,A,8,A,9,E\n",
        WIDE,
        YEARS,
    ),
    "header of two rows": ("t,Cases,\n,x,y\n2018,1,3\n2019,1,8\n2020,1,9\n", {}, YEARS),
    "total of several years": ("t,y\n2018,3\n2019,8\n2020,9\n2018-2020,20\n", {}, YEARS),
    "flags in front": ("t,y\n2018,3\n2019,(R) 8\n2020,p 9\n", NO_NAMES, YEARS),
    "raised flag and footnote": ("t,y\n2018,3ᵖ\n2019,8 1)\n2020,9\n", {}, YEARS),
    "fractions of seconds": ("t,y\n00:30.5,3\n01:00.5,8\n01:30.5,9\n", {}, SECONDS),
    "unused rows above results": (
        "t\ty\n0:00:30.5\t3\n0:01:00.5\t8\n0:01:30.5\t9\n0:00:00\t\n0:00:00\t\n\nMax V\t0.5\n",
        {},
        SECONDS,
    ),
    "saved by R": ('"t" "y"\n"1" 0 3\n"2" 7 8\n"3" 14 9\n', NO_NAMES, [0, 7, 14]),
    "printed by R": ("   t y\n1  1 3\n2  2 8\n3 14 9\n", {}, [1, 2, 14]),
    "plot commands": ('@  title "E"\n@  xaxis  label "t"\n0  3\n2  8\n4  9\n', NO_NAMES, [0, 2, 4]),
    "a name for a bare header": (",0,2,10\nx,5,5,1\ny,3,8,9\n", {"time": "dose"}, [0, 2, 10]),
    "labels after the values": ("Site,2018,2019,2020,Kind\nA,1,1,1,x1\nA,3,8,9,y\n", WIDE, YEARS),
}


@pytest.mark.parametrize(("text", "options", "times"), TIMES.values(), ids=TIMES)
def test_times_and_values(read, text, options, times):
    series = read(text, **options)
    np.testing.assert_array_equal(series.time, times)
    assert series.values.tolist() == [3, 8, 9]


@pytest.mark.parametrize(
    ("text", "options", "values"),
    [
        ("w,y\nAsh,4\nElm,7\nOak,9\nGrand Total,20\n", {"time": False}, [4, 7, 9]),
        ("w,y\nAsh,4\nTotal Oil,7\nOak,9\n", {"time": False}, [4, 7, 9]),
        ("w,y\nA,4\nB,7\nTotal N,11\nC,9\nD,1\nTotal S,10\n", {"time": False}, [4, 7, 9, 1]),
        ("x z y w\n1 2 8 0\nNote: 2 were late\n", {"time": False}, [8]),
        ("4,1\n4,3\n", {"time": False, "column": 0, "decimal": ","}, [4.1, 4.3]),
        ("Report 2020\nN 2 3\nN 3 4\n", {"time": 1, "column": 2}, [3, 4]),
        ("t;y;rate\n1;870;1.5\n2;987;2.5\n3;1.234;3.5\n", {}, [870, 987, 1234]),
        ("t,y\n0,100\n0.5,95.123\n1,90.484\n", {}, [100, 95.123, 90.484]),
        ("t,y\n1,-120\n2,-99\n3,-88\n4,-60\n", {}, [-120, -99, -88, -60]),
        ("x,y\n4.5,3\n6.7,5\n8.8,7\n2.9,1\n5.9,4\n7.2,6\n3.5,2\n", {"time": "x"}, range(1, 8)),
    ],
)
def test_values(read, text, options, values):
    assert read(text, **options).values.tolist() == list(values)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("t,y\n0,100\n1,95.123\n2,90.484\n", {}, "may have a decimal mark"),
        ("t,y\n1,4.5\n2,-999\n3,-998\n", {}, r"missing = \[-999, -998\]"),
        ("t,y\n1,4\n2,-99\n3,-88\n4,-77\n", {}, r"missing = \[-99, -88, -77\]"),
        ("t,y\n1,4.5\n2,-7777\n3,-6999\n", {}, r"missing = \[-7777, -6999\]"),
        ("t,y\nDay 1,1\nDay 3,2\nDay 5,3\nWeek 2,4\n", {}, "'Week 2' is not a time like the rest"),
        ("t,y\n2019 Nov,1\nDec,2\nJan,3\nFeb,4\n", {}, "start again"),
        (",1,2,3\nTime [s],0,9,20\ny,3,8,9\n", {"time": "Tme [s]"}, "no row of times is called"),
        ("t,y,note\n1,987,a\n2,1,234,b\n", {}, "4 cells under 3 names"),
    ],
)
def test_refusals(read, text, options, message):
    with pytest.raises(ValueError, match=message):
        read(text, **options)


def test_a_repeated_header_is_noted(read):
    series = read("t,y\n2018,1\n2019,2\n\nt,y\n2020,3\n")
    assert "header is repeated on line 5" in " ".join(series.notes)


@pytest.mark.parametrize(
    ("text", "parts"),
    [
        ("yyyy mm y sun\n2020 1 3 ---\n2020 2 8 5\n", ["yyyy", "mm"]),
        ("year,month,day,y\n2020,1,1,3\n2020,1,2,8\n", ["year", "month", "day"]),
    ],
)
def test_a_repeated_year_is_cured_by_the_columns_that_split_it(read, text, parts):
    with pytest.raises(ValueError) as error:
        read(text, parts[0])
    assert f"set time = {parts}" in str(error.value)
    assert read(text, parts).values.tolist() == [3, 8]
