import numpy as np
import pytest

LONG = "t,region,code,y\n1,NA,01,3\n1,EU,2A,5\n2,NA,01,8\n2,EU,2A,\n1,,10,9\n"
WIDE = 'Cases by day\nstate,country,lat,1/22/20,1/23/20\n,"Korea, South",36.1,1,2\nA,US,1,3,4\n'
WIDE += "B,US,2,5,6\nSource: a report\n"


@pytest.mark.parametrize(
    "where", [{"region": "NA"}, {"Region": " na"}, {"code": 1}, {"code": "01", "region": "NA"}]
)
def test_a_region_called_na_is_not_missing(read, where):
    assert read(LONG, where=where).values.tolist() == [3, 8]


def test_an_empty_cell_can_be_asked_for(read):
    assert read(LONG, where={"region": ""}).values.tolist() == [9]


@pytest.mark.parametrize(
    ("repeats", "expected"),
    [
        ("sum", [8, np.nan]),
        ("mean", [4, 8]),
        ("first", [3, 8]),
        ("last", [5, np.nan]),
        ("keep", [3, 5, 8, np.nan]),
    ],
)
def test_repeats(read, repeats, expected):
    series = read(LONG, where={"region": ["NA", "EU"]}, repeats=repeats)
    np.testing.assert_array_equal(series.values, expected)


@pytest.mark.parametrize(
    ("where", "message"),
    [
        (None, "line 3: the time 1 is in line 2 too: .*where.*'region' = 'NA'.*repeats"),
        ({"region": "EUR"}, "no row has region = 'EUR': did you mean 'EU'"),
        ({"region": "EU", "code": 1}, "other conditions keep has code = '1': choose from '2A'"),
        ({"code": "1"}, "no row has code = '1'"),
        ({"area": "EU"}, "no column 'area'"),
        ({"region": []}, "no value for 'region'"),
        ("region == 'EU'", "give a dict"),
    ],
)
def test_filter_mistakes(read, where, message):
    with pytest.raises(ValueError, match=message):
        read(LONG, where=where)


def test_wide_table(read):
    series = read(WIDE, None, None, where={"country": "Korea, South"})
    assert series.time.astype(str).tolist() == ["2020-01-22", "2020-01-23"]
    assert series.values.tolist() == [1, 2]
    assert read(WIDE, None, "B").values.tolist() == [5, 6]


def test_wide_rows_are_added_only_on_request(read):
    with pytest.raises(ValueError, match=r"line 5: .*'state' = 'A'"):
        read(WIDE, None, None, where={"country": "US"})
    assert read(WIDE, None, None, where={"country": "US"}, repeats="sum").values.tolist() == [8, 10]


def test_a_wide_row_that_the_filter_picks_takes_any_name(read):
    series = read(WIDE, "date", "cases", where={"state": "A"})
    assert series.values.tolist() == [3, 4]
    assert series.notes[0] == "Took the row 'A', 'US' of data.csv as 'cases'."


def test_rows_filtered_out_for_an_empty_cell_are_told_apart(read):
    assert (
        "3 rows of data.csv by the filter (1 for an empty"
        in read(LONG, where={"region": "NA"}).notes[0]
    )


def test_years_along_the_header(read):
    series = read("name,2018,2019,2020,\nA,1,..,3,\nB,4,5,6,\n", None, None, where={"name": "B"})
    assert (series.time.tolist(), series.values.tolist()) == ([2018, 2019, 2020], [4, 5, 6])


def test_a_table_on_its_side_takes_the_same_names(read):
    assert read("t,1,2,3\ny,3,8,26\nz,0,0,0\n").values.tolist() == [3, 8, 26]


def test_a_missing_wide_row_lists_those_there_are(read):
    with pytest.raises(ValueError, match=r"no row is called 'y'.*'Korea, South'"):
        read(WIDE, None)


def test_a_fault_in_a_wide_header_names_the_header_line(read):
    with pytest.raises(ValueError, match=r"line 1: .*date_format"):
        read("name,1/2/2020,1/3/2020\ny,1,2\n", None)


def test_values_without_times_keep_their_order(read):
    series = read("x,y\n3,1\n1,NA\n3,2\n\nSource: a report\n", time=False)
    assert series.by_position
    np.testing.assert_array_equal(series.values, [1, np.nan, 2])
