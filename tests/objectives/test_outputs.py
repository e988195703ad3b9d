"""Models and data as people write them: any container, and times wherever they are kept."""

import dataclasses
import datetime
from collections import namedtuple
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import xarray as xr

from objectives import Match, Minimize, Series, WeightedSum
from objectives.base import ObjectiveError
from objectives.custom import as_objective
from objectives.outputs import flatten

T = np.arange(0.0, 10, 2)
Y = 3 * T
DAY_0 = pd.Timestamp("2020-03-01")
ELAPSED = pd.to_timedelta(T, unit="D")
DATES = DAY_0 + ELAPSED
NUMBERED = Series([1, 4, 7], [0, 0, 0])
DATED = Series(["2020-03-02", "2020-03-05", "2020-03-08"], [0, 0, 0])
Run = namedtuple("Run", "time y")


@dataclasses.dataclass
class Record:
    time: np.ndarray
    half: np.ndarray

    @property
    def y(self):
        return 2 * self.half


class Lookup:
    def __getitem__(self, name):
        return {"time": T, "y": Y}[name]


class Wrapper:
    """A curve with attributes that tables have too, as some frameworks' results do."""

    columns = None
    shape = Y.shape

    def __array__(self, dtype=None, copy=None):
        return Y

    def __getitem__(self, key):
        return Y[key]

    def keys(self):
        return ["label"]


def indexed(labels, values=Y, name=None):
    return pd.Series(values, index=pd.Index(labels, name=name), name="y")


def predict(data, output, name="y", **options):
    match = Match({name: data}, **options)
    return match.summarize(output, {}).tolist(), match.warnings() + match.warnings_for(output)


@pytest.mark.parametrize(
    "output",
    [
        pd.DataFrame({"time": T, "y": Y}, index=[9, 8, 7, 6, 5]),
        pd.DataFrame({"time": T, "y": Y}).rename_axis("Step"),
        pd.DataFrame({"y": Y}, index=T),
        pd.DataFrame({"y": Y}, index=pd.Index(T.astype(int), name="Step")),
        pd.DataFrame({"y": Y}, index=T)[::-1],
        pd.DataFrame({"y": Y}, index=ELAPSED),
        pd.DataFrame({"time": T, "y": Y}).convert_dtypes(),
        pd.DataFrame({"time": T, "y": Y}).to_records(),
        pd.DataFrame({"time": T, "y": Y}).to_dict("records"),
        pa.table({"time": T, "y": Y}),
        indexed(T),
        xr.Dataset({"y": ("t", Y)}, {"t": T}),
        xr.Dataset({"y": ("t", Y), "z": ("time", Y)}, {"t": T, "time": T + 1}),
        xr.Dataset({"y": ("row", Y)}, {"time": ("row", T)}),
        xr.DataArray(Y, {"time": ELAPSED}, name="y"),
        {"y": indexed(T), "z": indexed(T + 1)},
        {"time": np.arange(3.0), "y": indexed(T)},
        {"time": T + 1, "y": indexed(T, name="time")},
        {"time": [datetime.timedelta(days=t) for t in T], "y": Y},
        Run(T, Y),
        Record(T, Y / 2),
        SimpleNamespace(time=T, y=Y),
        Lookup(),
        {"time": T, "y": Y + 1e-17j},
    ],
    ids=lambda output: type(output).__name__,
)
def test_any_container_keeps_its_times(output):
    assert predict(NUMBERED, output) == (pytest.approx([3, 12, 21]), ())


@pytest.mark.parametrize(
    "output",
    [
        {"time": DATES, "y": Y},
        {"time": DATES.tz_localize("Asia/Tokyo"), "y": Y},
        {"time": DATES.strftime("%Y-%m-%d").tolist(), "y": Y},
        {"time": DATES.date, "y": Y},
        pd.DataFrame({"time": ELAPSED, "y": Y}),
        pd.DataFrame({"y": Y}, index=DATES),
        pd.DataFrame({"y": Y}, index=DATES.to_period("D")),
        indexed(DATES.strftime("%Y-%m-%d")),
        xr.Dataset({"y": ("time", Y)}, {"time": DATES}),
    ],
    ids=lambda output: type(output).__name__,
)
@pytest.mark.parametrize("unit", ["day", "hour"])
def test_a_model_s_dates_and_durations_are_converted(output, unit):
    found = predict(DATED, output, origin="2020-03-01", unit=unit)
    assert found == (pytest.approx([3, 12, 21]), ())


def test_daily_rows_line_up_whatever_their_hour():
    at_nine = DATES + pd.Timedelta(hours=9)
    assert predict(indexed(at_nine), indexed(at_nine)) == (Y.tolist(), ())


@pytest.mark.parametrize(
    "output",
    [
        {"north": {"time": T, "y": Y}, "south": {"time": T + 1, "y": Y}},
        {"time": T + 1, "north": {"time": T, "y": Y}},
        {"time": T, "north": {"y": Y}},
        {"time": T, "north.y": Y},
        {"time": T + 1, "north": pd.DataFrame({"y": Y}, index=T)},
        {"north": Run(T, Y)},
        {"north": {"time": T, "y": Wrapper()}},
        pd.DataFrame({("north", "y"): Y, ("south", "y"): -Y}, index=T),
    ],
)
def test_nested_outputs_have_dotted_names(output):
    assert predict(NUMBERED, output, "north.y") == (pytest.approx([3, 12, 21]), ())
    assert Minimize("north.y").summarize(output, {}) == [24]
    assert flatten(output)["north.y"].time().tolist() == T.tolist()
    with pytest.raises(ObjectiveError, match=r"did you mean 'north\.y'"):
        Minimize("nort.y").summarize(output, {})


def test_flattening_tells_numbers_from_the_rest():
    world = {"n": np.int32(3), "gone": np.ma.masked, "text": "4", "z": 1j, "none": None, 5: [1, 2]}
    world["agent"] = {"age": 7.0, "world": world}
    found = {name: output.scalar() for name, output in flatten({"w": world}).items()}
    assert np.isnan(found.pop("w.gone"))
    rest = dict.fromkeys(["w.text", "w.z", "w.none", "w.5"])
    assert found == {"w.n": 3, "w.agent.age": 7} | rest
    assert flatten(2.5)["cost"].scalar() == 2.5
    assert flatten(pd.Series({"a": 1.0, "b": 2.0}))["b"].scalar() == 2


@pytest.mark.parametrize(
    "data",
    [
        indexed([1.0, 4, 7], [0, 0, 0]),
        indexed([1, 4, 7], [0, 0, 0], "day"),
        indexed([1.0, 4, 7], [0, 0, 0]).to_frame(),
        indexed(pd.to_timedelta([24, 96, 168], unit="h"), [0, 0, 0]),
        xr.DataArray([0, 0, 0], {"t": [1, 4, 7]}),
    ],
)
def test_data_keep_the_times_of_their_index(data):
    assert predict(data, {"time": T, "y": Y}, unit="day") == (pytest.approx([3, 12, 21]), ())


def test_a_table_of_data_gives_a_series_for_each_column():
    match = Match(pd.DataFrame({"a": Y, "b": pd.array([1, None, 1, 1, 1])}, index=DATES))
    assert [(s.output, len(s.dates)) for s in match.observed()] == [("a", 5), ("b", 4)]


def test_periods_start_their_intervals():
    months = pd.Series([0, 0], index=pd.period_range("2020-01", periods=2, freq="M"))
    assert Match({"y": months}, measure="counts", origin="2020-01-01").times.tolist() == [0, 31, 60]


def test_durations_take_the_model_s_unit():
    data = Series(np.array([30, 90, 150], "timedelta64[m]"), [0, 0, 0])
    assert str(data) == "series: 3 rows from 0:30:00 to 2:30:00, none missing"
    options = {"unit": "hour", "window": [datetime.timedelta(hours=1), 2.5]}
    assert predict(data, {"time": T, "y": Y}, **options) == (pytest.approx([4.5, 7.5]), ())


def test_unsorted_and_repeated_labels_stay_with_their_rows():
    doses, values = [3.0, 1, 3, 2], [30, 10, 31, 20]
    data = indexed(doses, values, "dose")
    for output in ({"y": values}, data.to_frame()):
        match = Match({"y": data})
        assert match.cost(match.summarize(output, {})[None]) == 0
    match = Match({"y": data.where(data != 10)})
    assert match.cost(match.summarize({"y": [30, 31, 20]}, {})[None]) == 0


@pytest.mark.parametrize(
    ("data", "output", "warning"),
    [
        (pd.Series(Y), {"time": T, "y": Y}, None),
        (Y, pd.DataFrame({"y": Y}), None),
        (indexed(list("abcde")), {"y": Y}, None),
        (Series(range(5), Y), pd.DataFrame({"y": Y}), None),
        (indexed(range(2, 7)), {"time": T, "y": Y}, "index from 2 to 6"),
        (indexed([f"{day}/3/2020" for day in range(1, 6)]), {"y": Y}, "index from 1/3/2020"),
        (Series(T, Y), indexed(range(1, 6)), "output 'y' has an index that may be mere"),
        (Series(T, Y), pd.DataFrame({"y": Y}), "row for row"),
        (Series(T, Y), {"y": Y}, "under 'time'"),
        (Series(T, Y), {"wait_time": 1, "t": T, "y": Y}, "If 't' holds"),
        (Series(range(5), Y), pd.DataFrame({"Day": T, "y": Y}), "If 'Day' holds"),
        (Series(T, Y), pd.DataFrame({"t": T, "y": Y}, pd.Index(T, name="id")), "in its index"),
        (Series(T, Y), {"time": T, "y": indexed(T + 1)}, "differs from the output 'time'"),
        (Series(T, Y), indexed(DATES), "first date, 2020-03-01"),
        (Series(ELAPSED, Y), {"time": T, "y": Y}, "Set unit"),
        (Series(T, Y, sd=1), {"time": T, "y": Y}, "Use loss = 'normal'"),
    ],
)
def test_a_doubtful_pairing_is_warned_about(data, output, warning):
    total = WeightedSum([(1, Match({"y": data}))])
    assert total.summarize(output, {}).tolist() == Y.tolist()
    warnings = total.warnings() + total.warnings_for(output)
    assert [warning in each for each in warnings] == ([True] if warning else [])


@pytest.mark.parametrize(
    ("options", "times"),
    [
        ({}, [4, 6, 8]),
        ({"measure": "counts"}, [4, 6, 8, 10]),
        ({"measure": "cumulative", "loss": "poisson"}, [4, 6, 8]),
    ],
)
def test_missing_values_do_not_move_time_0(options, times):
    match = Match({"y": Series(DATES, [np.nan, np.nan, 1, 2, 3])}, **options)
    assert match.observed()[0].time[-1] == times[-1] == match.times[-1]
    assert match.warnings() == ()


def test_a_window_that_moves_time_0_says_so():
    data, window = {"y": Series(DATES, Y)}, ["2020-03-05", None]
    (warning,) = Match(data, window=window).warnings()
    assert "from 2020-03-01" in warning and "to 2020-03-05" in warning and "origin" in warning
    assert Match(data, window=window, origin="2020-03-05").warnings() == ()
    assert Match(data, window=[None, "2020-03-05"]).warnings() == ()


@pytest.mark.parametrize("value", [np.ma.masked, np.ma.array([1.0], mask=True), [np.ma.masked]])
@pytest.mark.filterwarnings("ignore:.*masked element")
def test_what_is_masked_is_not_a_number(value):
    assert np.isnan(Minimize("a").summarize({"a": value}, {}))
    assert np.isnan(Match({"a": [1]}).summarize({"a": value}, {}))
    assert np.isnan(as_objective(None).summarize(value, {}))


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: Match({"y": Y + 1j}), "complex"),
        (lambda: Match({"y": DATES}), "datetime64"),
        (lambda: predict(Y, {"y": Y + 1j}), "'y' is complex"),
        (lambda: predict(Y, {"y": (Y + 1j).tolist()}), "'y' is complex"),
        (lambda: predict(Y, {"y": ELAPSED}), "timedelta64"),
        (lambda: as_objective(None).summarize(np.complex128(1j), {}), "cost is complex"),
        (lambda: as_objective(None).summarize(Run(T, Y), {}), "outputs 'time', 'y', not a cost"),
        (lambda: predict(NUMBERED, {"time": list("abcde"), "y": Y}), "in the output 'time'"),
        (lambda: predict(NUMBERED, indexed([0.0, 0, 8, 8, 9])), "repeats a time"),
        (lambda: predict(NUMBERED, {"timevec": T, "y": Y}), "5 values .* If 'timevec' holds"),
        (lambda: predict(Y, {"y": {"a": Y}}), r"did you mean 'y\.a'"),
    ],
)
def test_what_cannot_be_compared_is_refused(attempt, message):
    with pytest.raises(ValueError, match=message):
        attempt()


def test_only_the_synthetic_likelihood_refuses_a_deterministic_model():
    Match({"y": Y}, "energy").check_deterministic()
    with pytest.raises(ObjectiveError, match="runs that differ"):
        WeightedSum([(1, Match({"y": Y}, "synthetic"))]).check_deterministic()


def test_a_window_of_numbers_on_a_dated_index_counts_rows():
    data = pd.Series([1.0, 2.0, 3.0, 4.0], index=pd.date_range("2020-01-05", periods=4, freq="W"))
    match = Match({"y": data}, window=[1, 2])
    assert match.summarize({"y": [10, 20, 30, 40]}, {}).tolist() == [20, 30]
    assert "counts rows" in match.warnings()[0]
