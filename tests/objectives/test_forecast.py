"""A match's series, continued as far as a run goes."""

import numpy as np
import pytest
from scipy import stats

from objectives import Match, Minimize, Series, WeightedSum
from objectives.base import ObjectiveError
from objectives.forecast import Forecast, resample, times_to_record

GRID = np.arange(101.0)


def logistic(time):
    return 1000 / (1 + np.exp(-0.25 * (np.maximum(time, 0) - 30)))


def square(until):
    time = np.linspace(0, until, 101)
    return {"time": time, "y": time**2}


def rows_of(data, run, *loss, **options):
    if not isinstance(data, Series):
        data = Series(data, np.zeros(len(data)))
    return Forecast(Match({"y": data}, *loss, **options)).series[0].rows_for(run)


def test_it_goes_on_from_the_fit():
    dates = np.datetime64("2020-01-01") + np.arange(7, 71, 7)
    match = Match(
        {"y": Series(dates, [np.nan, *range(9)])},
        "negative_binomial",
        dispersion="k",
        measure="counts",
        reporting=0.5,
        shift="start",
        delay=3,
        holdout="2020-03-01",
    )
    (series,) = Forecast(WeightedSum([(1, Minimize("y")), (2, match)])).series
    params, whole = {"k": 5.0, "start": -5}, {"time": GRID, "y": logistic(GRID)}
    rows = series.rows_for(whole)
    time = times_to_record([rows], params)
    run = {"time": time, "y": logistic(time)}
    row = rows.expected(run, params)
    assert time[-1] <= 100
    assert (rows.observed.dates[0], rows.observed.dates[-1]) == ("2020-01-01", "2020-04-08")
    fitted = match.summarize(whole, params)
    assert row[2:11] == pytest.approx(fitted[fitted != 5], rel=3e-3)
    assert np.flatnonzero(np.isnan(row)).tolist() == [14]  # Day 98 is the model's day 103.
    rng = np.random.default_rng(0)
    drawn = np.array([rows.draw(run, params, {}, rng) for _ in range(300)])
    assert drawn[:, 5].var() == pytest.approx(row[5] + row[5] ** 2 / 5, rel=0.3)
    assert np.isnan(drawn[:, 14]).all()


@pytest.mark.parametrize(
    ("times", "until", "expected"),
    [
        (["2020-01-31", "2020-02-29"], 95, ("2020-03-31", "2020-04-30")),
        (["2020-01-01", "2020-04-01"], 280, ("2020-07-01", "2020-10-01")),
        (["2020-01-01T00", "2020-01-01T06"], 0.75, ("2020-01-01T12:00", "2020-01-01T18:00")),
    ],
)
def test_it_keeps_the_calendar(times, until, expected):
    assert rows_of(times, square(until)).observed.dates[2:] == expected


def test_it_reaches_both_ends_despite_rounding():
    time = rows_of([0.3, 0.4], square(0.7)).observed.time
    assert time.tolist() == [0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7]


def test_uneven_rows_have_none_before_them():
    assert rows_of([5, 7, 10], square(14)).observed.time.tolist() == [5, 7, 10, 12, 14]


def test_nothing_is_counted_before_the_model_starts():
    rows = rows_of([10, 17], square(25), measure="counts")
    assert rows.observed.time.tolist() == [3, 10, 17, 24]
    assert rows.expected(square(25), {}) == pytest.approx([9, 91, 189, 287])


def test_totals_give_totals():
    data = Series([1, 2, 3], [11, 14, 19])
    rows = rows_of(data, square(5), "poisson", measure="cumulative")
    assert rows.expected(square(5), {}) == pytest.approx([14, 19, 26, 35])


def test_without_times_it_takes_further_rows_and_typical_trials():
    run = {"y": [0.5] * 4}
    rows = rows_of(Series(None, [1, 2, 3], trials=[10, 20, 60]), run, "binomial")
    assert rows.expected(run, {})[:4] == pytest.approx([5, 10, 30, 10])


def test_a_run_that_ends_before_any_row_is_refused():
    with pytest.raises(ObjectiveError, match="before the first row"):
        rows_of([5, 7, 10], square(3))


def test_the_likelihood_is_that_of_the_fitted_rows_alone():
    match = Match({"y": Series([1, 2, 3, 4], [2, np.nan, 7, 99])}, "poisson", holdout=4)
    found = Forecast(match).series[0].fitted_rows.log_likelihood(square(10), {}, {})
    assert found == pytest.approx(stats.poisson.logpmf([2, 7], [1, 9]).sum())


def test_a_curve_is_resampled_in_any_order_and_never_extrapolated():
    time, wanted = np.array([2.0, 0, 1, 3]), np.array([2.5, -1, 0.5, 4])
    assert resample(time, 2 * time, wanted, False) == pytest.approx(
        [5, np.nan, 1, np.nan], nan_ok=True
    )
    assert resample(time, 2 * time, wanted, True) == pytest.approx(
        [4, np.nan, 0, np.nan], nan_ok=True
    )
    assert resample(time, np.array([4, 0, 2, np.nan]), wanted, False)[2] == 1
