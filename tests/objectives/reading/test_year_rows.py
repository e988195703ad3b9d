"""Tables with a row for each year and a column for each month or quarter."""

import numpy as np
import pytest

MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]
GERMAN = ["Januar", "Feb.", "Mär", "Apr", "Mai", "Jun", "Jul", "Aug", "Sep", "Okt", "Nov", "Dez*"]
MONTH_ENDS = (np.datetime64("2019-02") + np.arange(24)).astype("datetime64[D]") - 1
FIRST, SECOND = [2019, *range(1, 13)], [2020, *range(13, 25)]


def table(*rows, sep=","):
    return "".join(sep.join(map(str, row)) + "\n" for row in rows)


def padded(*rows):
    return table(*([f"{cell:>5}" for cell in row] for row in rows), sep="")


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (table(["Year", *MONTHS], FIRST, SECOND), {}),
        (table(["Rain"], [], ["year", *MONTHS], SECOND, FIRST, sep=" "), {"time": "year"}),
        (table(["Jahr", *GERMAN], FIRST, ["2020*", *SECOND[1:]], sep=";"), {}),
        (table(["", *MONTHS], FIRST, ["", *MONTHS], SECOND), {"time": 0}),
        (table(["Year", *MONTHS, "Q1", "Q2", "Q3", "Q4"], FIRST + [0] * 4, SECOND + [0] * 4), {}),
        (padded(["", *MONTHS], FIRST, SECOND), {}),
        (table([*MONTHS[::-1], "Year"], FIRST[::-1], SECOND[::-1]), {}),
        (table(["Year", *MONTHS], map(float, FIRST), map(float, SECOND)), {}),
        (
            table(["Site", "Year", *MONTHS], [2001, *FIRST], [2002, *FIRST], [2001, *SECOND]),
            {"where": {"Site": 2001}},
        ),
    ],
)
def test_the_months_of_all_years_are_one_series(read, text, options):
    series = read(text, **{"time": None, "column": None} | options)
    np.testing.assert_array_equal(series.time, MONTH_ENDS)
    assert series.values.tolist() == list(range(1, 25))


def test_means_and_totals_are_named_in_notes(read):
    text = table(["Year", *MONTHS, "Annual"], [*FIRST, 78], [*SECOND, 222], ["Mean", *range(7, 20)])
    series = read(text, None, None)
    assert series.values.tolist() == list(range(1, 25))
    assert "'Annual'" in " ".join(series.notes)
    assert "line 4" in " ".join(series.notes)


def test_a_seasons_mean_does_not_slide_into_the_months_still_to_come(read):
    text = padded(["year", *MONTHS, "win"], [*FIRST, 5], [*SECOND[:4], *[""] * 9, 77])
    np.testing.assert_array_equal(read(text, None, None).values, [*range(1, 16), *[np.nan] * 9])


def test_each_site_gets_its_own_series(read):
    text = table(["Site", "Year", *MONTHS], ["A", *FIRST], ["B", *SECOND], ["A", *SECOND])
    sites = read(text, None, None, by="Site")
    assert sites["A"].values.tolist() == list(range(1, 25))
    np.testing.assert_array_equal(sites["B"].time, MONTH_ENDS[12:])


def test_one_month_can_still_be_read_down_the_years(read):
    series = read(table(["Year", *MONTHS], FIRST, SECOND), "Year", "Mar")
    assert (series.time.tolist(), series.values.tolist()) == ([2019, 2020], [3, 15])


def test_quarters_are_dated_unless_one_year_is_picked(read):
    text = "Year,Q1,Q2,Q3,Q4\n2019,1,2,3,4\n2020,5,6,7,8\n"
    np.testing.assert_array_equal(read(text, None, None).time, MONTH_ENDS[2::3])
    picked = read(text, None, None, where={"Year": 2020})
    assert (picked.time.tolist(), picked.values.tolist()) == ([1, 2, 3, 4], [5, 6, 7, 8])
    assert read(text, None, None, repeats="mean").values.tolist() == [3, 4, 5, 6]


def test_a_year_that_starts_in_october_is_refused(read):
    text = table(["Year", *MONTHS[9:], *MONTHS[:9]], FIRST, SECOND)
    with pytest.raises(ValueError, match="start again from 'Oct' to 'Sep'"):
        read(text, None, None)


def test_financial_years_are_refused(read):
    with pytest.raises(ValueError, match="'2018/19' is not a calendar year"):
        read("Year,Q1,Q2,Q3,Q4\n2018/19,1,2,3,4\n2019/20,5,6,7,8\n", None, None)


def test_a_mistyped_year_is_refused(read):
    with pytest.raises(ValueError, match="line 3"):
        read(table(["Year", *MONTHS], FIRST, ["202O", *SECOND[1:]]), None, None)
