import datetime
import json

import numpy as np
import pytest

from objectives import Match, Series
from objectives.base import ObjectiveError

GRID = np.arange(101.0)
OUTPUT = {"time": GRID, "total": GRID**2, "line": 2 * GRID, "wave": np.sin(GRID / 32)}


def dated(*days, values=None):
    return Series([f"2020-{day}" for day in days], values or np.ones(len(days)))


def predict(series, name="total", output=OUTPUT, params=None, **options):
    return Match({name: series}, **options).summarize(output, params or {}).tolist()


def test_series_sorts_and_checks():
    series = Series([datetime.date(2020, 1, 2), datetime.date(2020, 1, 1)], [None, 3], "cases")
    assert str(series) == "cases: 2 rows from 2020-01-01 to 2020-01-02, 1 missing"
    assert series.values[0] == 3
    for time, values in [
        ([1], [1, 2]),
        ([np.nan], [1]),
        (["soon"], [1]),
        ([1], [np.inf]),
        ([], []),
    ]:
        with pytest.raises(ValueError, match=r"time|value"):
            Series(time, values)


@pytest.mark.parametrize(
    ("series", "options", "times"),
    [
        (dated("01-02", "01-09"), {}, [0, 7]),
        (dated("01-02", "01-09"), {"origin": "2020-01-01"}, [1, 8]),
        (dated("01-08", "01-15"), {"origin": datetime.date(2020, 1, 1), "unit": "week"}, [1, 2]),
        (dated("01-02T17:00", "01-03T18:00"), {"origin": "2020-01-01"}, [1, 2]),
        (dated("01-02T06:00", "01-03T18:00"), {"origin": "2020-01-01"}, [1.25, 2.75]),
        (dated("01-02T17:00", "01-03T18:00"), {"origin": "2020-01-02", "unit": "hour"}, [17, 42]),
        (dated("01-01", "01-02T06:00", "01-03"), {"window": (None, "2020-01-02")}, [0, 1.25]),
        (dated("01-01", "01-02", "01-03"), {"window": ("2020-01-02", None)}, [0, 1]),
        (Series([1, 2.5], [1, 1]), {}, [1, 2.5]),
        (Series([11, 12], [1, 1]), {"origin": 10, "data_unit": "week"}, [7, 14]),
        (Series([1, 2, 3, 4], [1, np.nan, 1, np.nan]), {}, [1, 2, 3]),
        (Series([-1, 1, 2, 3], [1, 1, 1, 1]), {"window": (2, 2)}, [1, 2]),
        (Series([0.1, 0.2, 0.3], [1, 1, 1]), {"measure": "counts"}, [0, 0.1, 0.2, 0.3]),
        (dated("01-08", "01-15"), {"measure": "counts"}, [0, 7, 14]),
        (dated("01-31", "02-29", "03-31"), {"measure": "counts"}, [0, 31, 60, 91]),
        (dated("01-01", "04-01"), {"measure": "counts", "stamp": "start"}, [0, 91, 182]),
    ],
)
def test_model_times(series, options, times):
    assert Match({"y": series}, **options).times.tolist() == times


def test_between_the_models_times_the_curve_is_interpolated():
    series = Series([0, 10.5, 33.3, 100], np.ones(4))
    assert predict(series, "wave") == pytest.approx(np.sin(series.time / 32), abs=1e-5)
    assert predict(series, "line", interpolation="previous") == [0, 20, 66, 200]


def test_events_at_one_time_count_in_full():
    output = {"time": [0, 1, 1, 2], "n": [0, 1, 2, 2]}
    assert predict(Series([1, 1.5], [0, 0]), "n", output) == [2, 2]


def test_replicates_share_a_time():
    assert predict(Series([2, 1, 2], [0, 0, 0])) == [1, 4, 4]


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, [7**2, 14**2 - 7**2, 28**2 - 21**2]),
        ({"stamp": "start"}, [14**2 - 7**2, 21**2 - 14**2, 35**2 - 28**2]),
        ({"period": 1}, [13, 27, 55]),
        ({"period": "between_rows"}, [7**2, 14**2 - 7**2, 28**2 - 14**2]),
    ],
)
def test_counts_with_a_gap(options, expected):
    assert predict(Series([7, 14, 28], [0, 0, 0]), measure="counts", **options) == expected


def test_a_missing_count_does_not_lengthen_the_next_interval():
    assert predict(Series([1, 2, 3], [0, np.nan, 0]), measure="counts") == [1, 5]


def test_daily_events_add_up_to_weeks_and_totals():
    output, series = {"time": np.arange(1, 15), "new": np.arange(1, 15)}, Series([7, 14], [0, 0])
    assert predict(series, "new", output, measure="counts", increments=True) == [28, 77]
    assert predict(series, "new", output, measure="cumulative", increments=True) == [28, 105]


def test_a_likelihood_takes_the_rises_of_totals():
    series = Series([1, 2, 3, 4], [2, 5, np.nan, 15])
    assert predict(series, measure="cumulative") == [1, 4, 16]
    objective = Match({"total": series}, "poisson", measure="cumulative")
    assert objective.summarize(OUTPUT, {}).tolist() == [3, 12]
    assert objective.observed()[0].values.tolist() == [3, 10]
    assert "rises" in " ".join(objective.notes())


def test_several_series_share_an_origin_and_keep_their_own_options():
    objective = Match(
        {"line": dated("01-02", values=[5]), "total": dated("01-02", "01-03", values=[1, 1])},
        weights={"line": 10},
        measure={"total": "counts"},
        reporting={"total": "rho"},
    )
    summary = objective.summarize(OUTPUT, {"rho": 0.5})
    assert objective.parameters == ("rho",)
    assert [summary[each.columns].tolist() for each in objective.observed()] == [[2], [0.5, 1.5]]
    assert objective.observed()[1].dates == ("2020-01-02", "2020-01-03")
    assert objective.cost(summary[None]) == 10 * 9 + 0.25 + 0.25
    assert "No origin is set, so model time 0 is 2020-01-01." in objective.notes()


def test_an_output_without_times_is_taken_row_for_row():
    output = {"y": [5, 6, 7]}
    assert predict([1, np.nan, 3], "y", output) == [5, 7]
    assert predict(Series([1, 2, 9], [0, 0, 0]), "y", output, window=[2, 9]) == [6, 7]
    assert predict(Series([1, 2, 3], [0] * 3), "y", output, measure="counts", increments=True)
    assert Match({"y": [1, 2]}).times is None


def test_the_description_tells_studies_apart():
    series = Series([1, 2], [3, 4])
    objectives = [
        Match({"y": series}),
        Match({"y": Series([1, 2], [3, 5])}),
        Match({"y": series}, origin=1),
        Match({"y": series}, "mae"),
        Match({"y": series}, measure="counts"),
        Match({"y": series}, measure="counts", period=0.5),
        Match({"y": series}, reporting=0.5),
        Match({"y": series}, weights=2),
    ]
    assert len({json.dumps(each.describe()) for each in objectives}) == len(objectives)
    assert Match({"y": Series([2, 1], [4, 3], "renamed")}).describe() == objectives[0].describe()


@pytest.mark.parametrize(
    ("series", "output", "options", "message"),
    [
        (Series([1, 101], [0, 0]), OUTPUT, {}, "times 1 to 101, but the model ran from 0 to 100"),
        (Series([-1], [0]), OUTPUT, {}, "the model ran from 0"),
        (Series([1], [0]), {"time": [0, 2, 1], "total": [0, 0, 0]}, {}, "rising order"),
        (Series([1], [0]), {"time": [0, 2], "total": 5}, {}, "one value for each time"),
        (Series([1], [0]), {"total": [1, 2]}, {}, "return a 'time' output"),
        (Series([2, 1], [0, 0]), {"total": [1, 2]}, {}, "sorted by time"),
        (Series([1, 2], [0, 0]), {"total": [1, 2]}, {"measure": "counts"}, "turned into counts"),
        (Series([1], [0]), OUTPUT, {"reporting": "rho"}, "reads 'rho'"),
        (
            Series([1, 2], [0, 0]),
            {"time": GRID, "total": OUTPUT["wave"]},
            {"measure": "counts"},
            "not the running total",
        ),
    ],
)
def test_a_model_that_does_not_suit(series, output, options, message):
    with pytest.raises(ObjectiveError, match=message):
        predict(series, output=output, **options)


@pytest.mark.parametrize(
    ("series", "options", "message"),
    [
        (dated("01-01"), {"origin": "2020-01-02"}, "before the model's time 0"),
        (Series([0, 1], [1, 1]), {"measure": "counts"}, "first interval .* starts at -1"),
        (dated("01-01"), {"origin": 0}, "times are dates"),
        (dated("01-01"), {"origin": "2020-01-01T00:00+02:00"}, "time zone"),
        (Series([1], [1]), {"origin": "2020-01-01"}, "times are numbers"),
        (Series([1], [1]), {"window": [5, 9]}, "no values to fit"),
        (Series([1], [1]), {"window": [5]}, r"give \[first, last\]"),
        (Series([2, 4, 7], [1, 1, 1]), {"measure": "counts"}, r"unevenly spaced \(see 7\)"),
        (Series([1], [1]), {"measure": "counts"}, "give period"),
        (Series([1], [1]), {"period": 7}, "set measure = 'counts'"),
        (Series([1], [-2]), {"loss": "poisson"}, "is -2 at 1"),
        (Series([1, 2], [0, 0.5]), {"loss": "log"}, "set offset"),
        (Series([1], [1]), {"loss": "poison"}, "did you mean 'poisson'"),
        (Series([1], [1]), {"loss": "negative_binomial"}, "needs dispersion"),
        (Series([1], [1]), {"dispersion": 3}, "belongs to loss"),
        (Series([1], [1]), {"loss": "energy", "average": "costs"}, "whole ensemble"),
        (Series([1], [1]), {"loss": "synthetic", "statistics": ["peek"]}, "did you mean 'peak'"),
        (Series([1], [1]), {"weights": {"z": 1}}, "weights names 'z'"),
        (Series([1], [1]), {"unit": "days"}, "did you mean 'day'"),
    ],
)
def test_bad_options(series, options, message):
    with pytest.raises(ValueError, match=message):
        Match({"y": series}, **options)
