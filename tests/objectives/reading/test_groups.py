"""Several series from one table, and the columns that go with the values."""

import io

import numpy as np
import pytest

from objectives import Match, read_series

LONG = "t,r,y,e,n\n1,North,3,0.3,10\n1,South,5,0.4,20\n2,north ,8,,30\n2,South,9,1,40\n"
WIDE = """Province/State,Country/Region,Lat,1/22/20,1/23/20
,Italy,41.9,3,8
Aruba,Netherlands,12.5,1,2
,Netherlands,52.1,4,7
,"Korea, South",35.9,0,1
"""


def values(groups):
    return {name: series.values.tolist() for name, series in groups.items()}


def test_a_long_table_is_read_once_into_a_series_for_each_label():
    groups = read_series(io.StringIO(LONG), "t", "y", by="r")
    assert values(groups) == {"North": [3, 8], "South": [5, 9]}
    assert groups["South"].name == "y, South"


def test_each_group_is_what_a_filter_gives(read):
    for name, series in read(LONG, by="r", sd="e", trials="n").items():
        alone = read(LONG, where={"r": name}, sd="e", trials="n")
        for field in ("time", "values", "sd", "trials"):
            np.testing.assert_array_equal(getattr(series, field), getattr(alone, field))


def test_a_wide_table(read):
    by = "Country/Region"
    with pytest.raises(ValueError, match=r"line 4: .*set repeats = 'sum'"):
        read(WIDE, None, None, by=by)
    groups = read(WIDE, None, None, by=by, repeats="sum")
    assert values(groups) == {"Italy": [3, 8], "Netherlands": [5, 9], "Korea, South": [0, 1]}
    assert not any("Took the sum" in note for note in groups["Italy"].notes)
    chosen = read(WIDE, None, "cases", by=by, where={by: ["korea, south", "Italy"]})
    assert [series.name for series in chosen.values()] == ["cases, Italy", "cases, Korea, South"]


def test_groups_go_straight_into_match(read):
    match = Match({f"{name}.cases": series for name, series in read(LONG, by="r").items()})
    assert {"North.cases", "South.cases"} <= set(str(match.describe()).split("'"))


def test_rows_without_a_label_are_told(read):
    groups = read("t,r,y\n1,N,3\n1,,4\n\nSource: us\n", by="r")
    assert values(groups) == {"N": [3]}
    assert "Left out line 3 of data.csv, with nothing under 'r'." in groups["N"].notes


def test_labels_that_differ_by_a_slip_are_pointed_out(read):
    text = "t,r,y\n1,Zürich,3\n2,Zurich.,8\n"
    assert read(text, by="r")["Zürich"].notes == ("'Zürich' and 'Zurich.' were kept apart.",)
    assert "'Zurich.', which is nearly 'Zürich'" in read(text, where={"r": "Zürich"}).notes[0]


def test_a_misspelt_group_is_refused(read):
    with pytest.raises(ValueError, match="no row has r = 'Suoth': did you mean 'South'"):
        read(LONG, by="r", where={"r": ["North", "Suoth"]})


def test_errors_and_trials_stay_with_their_values(read):
    series = read("t,y,e,n\n2,8,,30\n1,3,0.5,10\nTotal,11,,40\n", sd="e", trials="n")
    np.testing.assert_array_equal([series.sd, series.trials], [[0.5, np.nan], [10, 30]])


@pytest.mark.parametrize(
    ("repeats", "value", "sd"), [("sum", 8, 0.5), ("mean", 4, 0.25), ("last", 5, 0.4)]
)
def test_errors_of_merged_rows(read, repeats, value, sd):
    series = read(LONG, sd="e", repeats=repeats)
    assert (series.values[0], series.sd[0]) == pytest.approx((value, sd))


def test_trials_add_up(read):
    assert read(LONG, trials="n", repeats="sum").trials.tolist() == [30, 70]


def test_rows_of_a_wide_table_as_errors(read):
    text = "site,item,2019,2020\nN,y,3,8\nN,e,1,2\nS,y,5,9\nS,e,3,4\n"
    groups = read(text, None, by="site", sd="e")
    assert (groups["S"].values.tolist(), groups["S"].sd.tolist()) == ([5, 9], [3, 4])
    with pytest.raises(ValueError, match="do not pair"):
        read(text.replace("N,e,1,2\n", ""), None, by="site", sd="e")


def test_faults_of_the_further_columns_name_their_place(read):
    with pytest.raises(ValueError, match="line 2: 'low' is not a number"):
        read("t,y,e\n1,3,low\n", sd="e")
    with pytest.raises(ValueError, match=r"^data\.csv: y: "):
        read("t,y,n\n1,30,10\n", trials="n")
