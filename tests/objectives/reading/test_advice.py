"""Following a message's advice leads to the right series."""

import ast
import re

import numpy as np
import pytest

NAN = np.nan
LITERAL = r"""(?:\[[^]]*\]|'[^']*'|-?\d+)"""
NO_NAMES = {"time": None, "column": None}
STACKED = "Run 1\nt,y\n0,1\n60,2\n\nRun 2\nt,y\n0,3\n61,4\n"
TWO_TIME_ROWS = "Week number,1,2\nWeek ended,2022-01-07,2022-01-14\ny,3,8\n"


def advised_options(message):
    """Each "option = a, b or c" in a message, as (option, value) pairs."""
    found = re.findall(rf"\b([a-z_]+) = ({LITERAL}(?:(?:, | or ){LITERAL})*)", message)
    pairs = [(name, text) for name, texts in found for text in re.findall(LITERAL, texts)]
    pairs += [
        ("where", f"{{{n}: {v}}}")
        for n, v in re.findall(rf"such as ({LITERAL}) = ({LITERAL})", message)
    ]
    return [(name, ast.literal_eval(text)) for name, text in pairs]


# A file, the options that it is refused with, and the values that each piece of advice gives.
BY_OPTION = [
    ("t;y\n1;1.234\n", {}, [[1.234], [1234]]),
    ("t;y\n1;1,5\n", {"decimal": "."}, [[1.5]]),
    ("t,y\n1,<5\n2,n.p.\n3,7\n", {}, [[NAN, NAN, 7]]),
    ("t,y\n1,tbc\n2,-999\n3,7\n", {"missing": -999}, [[NAN, NAN, 7]]),
    ("t,y\n1,-99\n2,-999\n3,7\n", {}, [[NAN, NAN, 7], [-99, -999, 7]]),
    ("t,y\n1,-99\n2,-999\n3,7\n", {"missing": -99}, [[NAN, NAN, 7], [-99, -999, 7]]),
    ("t,y\n01/02/2020,1\n02/01/2020,2\n", {}, [[2, 1], [1, 2]]),
    ("t,y\n202001,1\n202002,2\n", {}, [[1, 2]] * 3),
    ("t,y\n2014-W53,1\n", {"weeks": "iso"}, [[1]]),
    ("t,y\nJan-22,1\nFeb-22,2\n", {}, [[1, 2]] * 2),
    ("t,y\n0:30,1\n1:00,2\n", {}, [[1, 2]] * 2),
    ("date,y\n43911,1\n", {"time": "date"}, [[1]] * 2),
    ("date,y\n1584748800000,1\n", {"time": "date"}, [[1]] * 2),
    ("date,y\n29.11,1\n01.12,2\n", {"time": "date"}, [[1, 2], [2, 1]]),
    ("t,y\n2020,10\n2020 Q3,3\n2020 Q4,4\n2020 DEC,1\n", {}, [[10], [3, 4], [1]]),
    ("year,n,y\n2020,3,1\n2020,4,2\n", {"time": ["year", "n"]}, [[1, 2]] * 4),
    ("t,y\n11,1\n12,2\n1,3\n2,4\n", {}, [[3, 4, 1, 2]]),
    ("t,y\n1,1\n1,3\n", {}, [[4], [2], [1], [3], [1, 3]]),
    ("t,r,y\n1,N,1\n1,S,3\n", {}, [[4], [2], [1], [3], [1, 3], [1]]),
    ("1,N,1\n1,S,3\n", {"time": 0, "column": 2}, [[4], [2], [1], [3], [1, 3], [1]]),
    ("year,week,y\n2020,1,1\n2020,2,2\n2021,1,3\n", {"time": "week"}, [[1, 2, 3]]),
    ("t,y,n\n1,1,9\n1,3,9\n", {"trials": "n", "repeats": "mean"}, [[4], [1, 3]]),
    (STACKED, {}, [[1, 2], [3, 4]]),
    (STACKED, {"repeats": "first"}, [[1, 2], [3, 4]]),
    (STACKED, {"time": False}, [[1, 2], [3, 4]]),
    ("0,1\n60,2\nt,y\n0,3\n61,4\n", {"time": 0, "column": 1}, [[1, 2], [3, 4]]),
    ("t,y\n1,3\ny,t\n8,2\n", {}, [[3], [8]]),
    ("OD\nt,0,9\ny,1,2\n\nGFP\nt,1,10\ny,3,4\n", {}, [[1, 2], [3, 4]]),
    ("r,2019,2020\ny,1,2\n\nr,2019,2020\ny,3,4\n", {"time": None}, [[1, 2], [3, 4]]),
    (TWO_TIME_ROWS, {"time": None}, [[3, 8]] * 2),
    ("Year,2020,2020,2021\nMonth,11,12,1\ny,3,8,9\n", {"time": None}, [[3, 8, 9]]),
    ("item,Jan-21,Feb-21\ny,3,8\n", {"time": None}, [[3, 8]] * 2),
    ("2020 1  5\n2021 2  8\n", {"time": 0, "column": 1}, [[5, 8], [1, 2]]),
]


@pytest.mark.parametrize(("text", "options", "expected"), BY_OPTION)
def test_every_option_that_is_advised_works(read, text, options, expected):
    with pytest.raises(ValueError) as error:
        read(text, **options)
    advice = advised_options(str(error.value))
    assert len(advice) == len(expected), error.value
    for (option, value), values in zip(advice, expected, strict=True):
        np.testing.assert_array_equal(read(text, **options | {option: value}).values, values)


# A file and its options, the advice, and both once it has been followed. All then give 3 and 8.
BY_HAND = [
    ("t,y\n1,3\n2,8k\n", {}, "write it as a plain one", ("8k", "8"), {}),
    ("t,y\n1,3 g\n2,8000 mg\n", {}, "convert them to one", ("8000 mg", "8 g"), {}),
    ("t,y\n1,3\n2,8%\n", {}, "write them all alike", ("3", "3%"), {}),
    ("t,y\n1,3\n2x,8\n", {}, "line 3: .*mend it", ("2x", "2"), {}),
    ("t,r,y\n1,a,3\n2,b,c,8\n", {}, "put quotes around a cell", ("b,c", '"b,c"'), {}),
    ("t,y\n1,3,0\n5,8,0\n", {}, "name every column", ("t,y", "t,y,z"), {}),
    ("t z y\n1 0 3\n2 8\n", {}, "write NA in each empty one", ("2 8", "2 NA 8"), {}),
    ("t,y\n1,3\n2,8\n", {"delimiter": ";"}, "leave out delimiter", None, {"delimiter": None}),
    (
        "t,2019,2020\ny,3,8\n",
        {"date_format": "%b"},
        "leave out date_format",
        None,
        {"date_format": None},
    ),
    ("1,3\n2,8\n", {}, "add one", ("1,3", "t,y\n1,3"), {}),
    ("1,3\n2,8\n", {}, "columns by position", None, {"time": 0, "column": 1}),
    ("t,y,y\n1,0,3\n2,0,8\n", {}, r"position \(1 or 2\)", None, {"column": 2}),
    ("t,ys\n1,3\n2,8\n", {}, "did you mean 'ys'", None, {"column": "ys"}),
    ("t,y,z\n1,3,0\n2,8,0\n", NO_NAMES, "set time", None, {"time": "t", "column": "y"}),
    (
        "t,y\n1,3\n2,8\n",
        {"date_format": "day-first"},
        "leave out date_format",
        None,
        {"date_format": None},
    ),
    (
        "t,y\n2020Q1,3\n2020Q2,8\n",
        {"date_format": "year-week"},
        "leave out date_format",
        None,
        {"date_format": None},
    ),
    (
        "t,y\n1/13/2020,3\n1/14/2020,8\n",
        {"date_format": "day-first"},
        "leave out date_format",
        None,
        {"date_format": None},
    ),
    (
        "t,y\n2020~1~5,3\n2020~1~6,8\n",
        {},
        "a pattern for strptime",
        None,
        {"date_format": "%Y~%m~%d"},
    ),
    (
        "year,week,y\n2020,53,3\n2021,1,8\n2021,2,\n",
        {"time": "week"},
        "name the year's column",
        ("2021,2,\n", ""),
        {"time": ["year", "week"]},
    ),
    (
        "d,t,y\n2020-01-01,22:00:00,\n2020-01-01,23:00:00,3\n2020-01-02,0:30:00,8\n",
        {},
        "name the date's column",
        ("2020-01-01,22:00:00,\n", ""),
        {"time": ["d", "t"]},
    ),
    (
        "t,y\n30.12,\n31.12,3\n01.01,8\n",
        {"date_format": "%d.%m"},
        "write the year",
        ("30.12,\n31.12,3\n01.01", "31.12.20,3\n01.01.21"),
        {"date_format": "%d.%m.%y"},
    ),
    (
        TWO_TIME_ROWS,
        {"time": "Week endd"},
        "did you mean 'Week ended'",
        None,
        {"time": "Week ended"},
    ),
    ("r,2019,2020\ny,3,8\n", {"time": "when"}, "leave out time", None, {"time": None}),
    (
        "Year,2020,,2021\nQuarter,3,4,1\ny,,3,8\n",
        {"time": "Year"},
        "name in time all the rows",
        ("2020,,2021\nQuarter,3,4,1\ny,,", "2020,2021\nQuarter,4,1\ny,"),
        {"time": ["Year", "Quarter"]},
    ),
]


@pytest.mark.parametrize(("text", "options", "advice", "edit", "changes"), BY_HAND)
def test_advice_in_words_works(read, text, options, advice, edit, changes):
    with pytest.raises(ValueError, match=advice):
        read(text, **options)
    assert read(text.replace(*edit) if edit else text, **options | changes).values.tolist() == [
        3,
        8,
    ]


@pytest.mark.parametrize(
    "cell", ["8k", "1O", "3±1", "(5)", "2 3", "12²", "1.2 million", "5-7", "12 May"]
)
def test_a_real_value_is_never_advised_to_be_missing(read, cell):
    with pytest.raises(ValueError, match="line 3") as error:
        read(f"t,y\n1,3\n2,{cell}\n")
    assert "missing" not in str(error.value)
    with pytest.raises(ValueError, match=r"missing = 'tbc' "):
        read(f"t,y\n1,tbc\n2,{cell}\n")
