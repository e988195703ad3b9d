"""How data are observed: a later start, a delay, a warm-up and held-out rows."""

import datetime
import json

import numpy as np
import pytest
from scipy import integrate, stats

from objectives import Match, Series, WeightedSum

GRID = np.arange(121.0)
SQUARE = {"time": GRID, "y": GRID**2}
WEEKS = np.arange(7.0, 71, 7)


def logistic(time):
    return 1000 / (1 + np.exp(-0.25 * (np.maximum(time, 0) - 30)))


def zeros(times):
    return Series(times, np.zeros(len(times)))


def predict(times, output=SQUARE, params=None, **options):
    return Match({"y": zeros(times)}, **options).summarize(output, params or {})


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"shift": 3}, [5, 5 + 1, 5 + 9]),
        ({"shift": "start"}, [5, 5 + 1, 5 + 9]),
        ({"shift": datetime.timedelta(hours=72)}, [5, 5 + 1, 5 + 9]),
        ({"shift": -1}, [5 + 9, 5 + 25, 5 + 49]),
        ({"shift": 50}, [5, 5, 5]),
        ({"shift": 3, "measure": "counts"}, [0, 1, 8]),
        ({"shift": 1, "delay": 2, "delay_cv": 0, "measure": "counts"}, [0, 1, 8]),
        ({"delay": "none"}, [5 + 4, 5 + 16, 5 + 36]),
    ],
)
def test_a_model_that_starts_later_keeps_its_first_value_until_then(options, expected):
    output = {"time": GRID, "y": 5 + GRID**2}
    assert predict([2, 4, 6], output, {"start": 3, "none": 0}, **options).tolist() == expected


@pytest.mark.parametrize("measure", ["level", "counts"])
@pytest.mark.parametrize(("mean", "cv", "shift"), [(6, 0.5, 0), (0.05, 0.5, 2.3), (15, 1, -4.5)])
def test_a_delay_is_a_convolution_with_a_gamma_density(measure, mean, cv, shift):
    delays = stats.gamma(1 / cv**2, scale=mean * cv**2)
    lags = np.linspace(0, delays.isf(1e-10), 4001)
    curves = logistic(np.r_[0, WEEKS][:, None] - shift - lags)
    exact = integrate.simpson(curves * delays.pdf(lags), x=lags)
    exact = exact[1:] if measure == "level" else np.diff(exact)
    match = Match({"y": zeros(WEEKS)}, measure=measure, shift="s", delay="d", delay_cv=cv)
    params = {"s": shift, "d": mean}
    for time in (GRID, match.times_at(params)):
        found = match.summarize({"time": time, "y": logistic(time)}, params)
        assert found == pytest.approx(exact, rel=3e-3, abs=0.01)


def test_a_delay_loses_no_event_and_has_its_mean():
    days, pulse = GRID[1:], {"time": GRID, "y": 100.0 * (GRID == 10)}
    counts = predict(days, pulse, measure="counts", increments=True, delay=7)
    assert counts.sum() == pytest.approx(100)
    assert counts @ days / 100 == pytest.approx(17, abs=1e-3)
    assert counts.min() > -1e-12


def test_each_series_has_its_own_shift_and_times():
    data = {"a": zeros([2, 4]), "b": zeros([2, 4])}
    match = WeightedSum([(1, Match(data, shift={"a": "a.start", "b": 0.5}))])
    assert match.parameters == ("a.start",)
    assert match.times_at({"a.start": 3}).tolist() == [0, 1, 1.5, 3.5]
    output = {"time": GRID, "a": GRID, "b": GRID}
    assert match.summarize(output, {"a.start": 3}) == pytest.approx([0, 1, 1.5, 3.5])


@pytest.mark.parametrize(("measure", "first"), [("level", 3), ("counts", 4)])
def test_a_warmup_is_simulated_but_not_scored(measure, first):
    dates = np.datetime64("2020-01-01") + np.arange(8)
    match = Match({"y": zeros(dates)}, warmup=3, measure=measure)
    (series,) = match.observed()
    assert (series.dates[0], series.time[0], match.warnings()) == ("2020-01-04", first, ())


def test_rows_without_times_are_counted_from_0():
    match = Match({"y": [0, 1, np.nan, 3, 4, 5]}, warmup=1, holdout=4)
    for output in ([0, 10, 20, 30, 40, 50], [0, 10, 30, 40, 50]):
        assert match.summarize({"y": output}, {}).tolist() == [10, 30, 40, 50]
    assert match.observed()[0].holdout.values.tolist() == [4, 5]


@pytest.mark.parametrize(
    "options",
    [
        *({"loss": loss} for loss in ("rmse", "log", "nse", "kge", "energy", "synthetic")),
        {"loss": "normal", "autocorrelation": True},
        {"loss": "negative_binomial", "dispersion": "k", "measure": "cumulative"},
    ],
)
def test_held_out_rows_are_as_good_as_absent(options):
    dates = np.datetime64("2020-01-01") + np.arange(12)
    values = np.r_[np.arange(8.0) ** 2 + 1, -0.5, 1e9, 3, 4]
    data = {
        "y": Series(dates, values),
        "z": Series(dates, values[::-1].clip(0, 99).round().cumsum()),
    }
    held = Match(data, holdout="2020-01-09", **options)
    cut = Match(data, window=[None, "2020-01-08"], **options)
    noise = np.random.default_rng(0).random((20, len(GRID)))
    outputs = [{"time": GRID, "y": GRID**2 + each, "z": 30 * GRID + each} for each in noise]
    rows, fewer = (np.array([m.summarize(o, {"k": 3}) for o in outputs]) for m in (held, cut))
    assert rows.shape[1] == held.width == cut.width + 8
    assert held.cost(rows) == pytest.approx(cut.cost(fewer), rel=1e-12)
    assert held.interval(rows) == pytest.approx(cut.interval(fewer), rel=1e-9)
    if held.least_runs == 1:
        assert held.residuals(rows) == pytest.approx(cut.residuals(fewer), rel=1e-12)
    later = held.observed()[0].holdout
    assert later.dates[0] == "2020-01-09"
    assert later.as_reported(later.values) == pytest.approx(values[8:])
    assert later.as_reported(rows[0, later.columns]) == pytest.approx(GRID[8:12] ** 2, abs=2)


def test_every_option_shows_in_the_description():
    def described(values=(1, 2, 3, 5, 4), sd=None, trials=None, **options):
        series = Series(range(5), values, sd=sd, trials=trials)
        return json.dumps(Match({"y": series}, "normal", **options).describe())

    variants = [{}, {"sd": 1}, {"sd": 2}, {"trials": 9}, {"shift": 1}, {"shift": "s"}, {"delay": 1}]
    variants += [{"delay": 1, "delay_cv": 1}, {"warmup": 1}, {"autocorrelation": True}]
    variants += [{"holdout": 4}, {"holdout": 4, "values": (1, 2, 3, 5, 9)}]
    assert len({described(**each) for each in variants}) == len(variants)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: predict([1, 2], {"y": [1, 2]}, shift=1), "no times, which shift and delay need"),
        (lambda: Match({"y": [1, 2]}, delay=1), "no times, which shift and delay need"),
        (lambda: predict([5, 6], {"time": [5, 6], "y": [1, 2]}, delay=1), "from time 0"),
        (lambda: predict([1, 120], shift=-1), "need model times 2 to 121"),
        (lambda: predict([1, 2], delay=-1), "from 0 up"),
        (lambda: predict([1, 2], params={"d": -1}, delay="d"), "from 0 up"),
        (lambda: predict([1, 2], warmup=3), "leaves nothing"),
        (lambda: predict([1, 2], holdout=1), "leaves nothing of y to fit"),
        (lambda: predict([1, 2], holdout=3), "holds out nothing"),
        (lambda: predict([1, 2], holdout="2020-01-01"), "times are numbers"),
        (lambda: Series([1, 2], [1, 1], sd=[1]), "1 entries for 2 values"),
        (lambda: Series([1, 2], [1, 1], sd=[1, -1]), "sd is -1 in row 2"),
        (lambda: Series([1, 2], [1, 5], trials=4), "5 positives in 4 trials at 2"),
        (lambda: Series([1, 2], [0.1, 0.5], trials=40), "holds shares"),
    ],
)
def test_what_cannot_work_is_refused(attempt, message):
    with pytest.raises(ValueError, match=message):
        attempt()
