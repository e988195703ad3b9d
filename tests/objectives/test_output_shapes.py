"""Curves that come with a spare dimension or level, or under a name that is easily missed."""

import dataclasses
import enum
import functools
from collections import Counter

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from objectives import Match, Series
from objectives.outputs import find

T = np.arange(0.0, 10, 2)
Y = 3 * T


@dataclasses.dataclass
class Base:
    time: np.ndarray

    @functools.cached_property
    def y(self):
        return Y


class Derived(Base):
    pass


@pytest.mark.parametrize(
    "run",
    [
        {"time": T, "y": Y[:, None]},
        {"time": T, "y": Y[None]},
        {"y": pd.DataFrame({"cases": Y}, index=T)},
        pd.DataFrame({"run": 0, "time": T, "y": Y}).set_index(["run", "time"]),
        xr.Dataset({"y": (("time", "site"), Y[:, None])}, coords={"time": T}),
        {"y": xr.DataArray(Y, dims="step", coords={"time": ("step", T)})},
        {"y": xr.DataArray(Y, dims="step", coords={"step": range(5), "time": ("step", T)})},
        [Counter({"time": t, "y": y} if y else {"time": t}) for t, y in zip(T, Y, strict=True)],
        Derived(T),
    ],
)
def test_a_curve_keeps_its_times(run):
    match = Match({"y": Series([1, 4, 7], [0, 0, 0])})
    assert match.summarize(run, {}) == pytest.approx([3, 12, 21])
    assert match.warnings_for(run) == ()


def test_data_keep_a_time_that_is_not_their_dimension():
    data = xr.DataArray([0, 0], dims="sample", coords={"day": ("sample", [1, 7])})
    assert Match({"y": data}).summarize({"time": T, "y": Y}, {}) == pytest.approx([3, 21])


def test_an_enum_of_text_names_a_nested_output():
    state = enum.Enum("State", {"ILL": "ill"}, type=str)
    assert find({"north": {state.ILL: 3}}, "north.ill").scalar() == 3


def test_a_table_of_data_has_its_times_under_time():
    match = Match(pd.DataFrame({"time": [1, 7], "y": [0, 0]}))
    assert match.summarize({"time": T, "y": Y}, {}) == pytest.approx([3, 21])


@pytest.mark.parametrize("wrap", [pd.Series, lambda labelled: pd.Series(labelled).to_xarray()])
def test_labels_are_paired_in_any_order(wrap):
    match = Match({"y": wrap({"old": 0, "young": np.nan, "child": 0})})
    assert match.summarize({"y": wrap({"child": 1, "old": 3, "young": 2})}, {}).tolist() == [3, 1]


@pytest.mark.parametrize("first", [0, 1])
@pytest.mark.parametrize(
    "index",
    [
        *(pd.date_range("2021-01-01", periods=5, freq=step) for step in ("h", "7D", "MS")),
        pd.timedelta_range(0, periods=5, freq="h"),
        pd.Index(range(1900, 1905), name="year"),
    ],
)
def test_steps_that_count_the_rows_of_an_index_are_paired_as_released(index, first):
    match, run = Match({"y": pd.Series(0.0, index)}), {"time": first + np.arange(5), "y": Y}
    assert match.summarize(run, {}).tolist() == Y.tolist()
    (warning,) = match.warnings_for(run)
    assert "row for row" in warning


def test_with_a_unit_they_are_times():
    data = pd.Series(0.0, pd.date_range("2021-01-01", periods=5, freq="12h"))
    match, run = Match({"y": data}, unit="day"), {"time": np.arange(5), "y": Y}
    assert match.summarize(run, {}) == pytest.approx(Y / 2)
    assert match.warnings_for(run) == ()


def test_a_warning_is_the_same_whichever_run_a_worker_sees_first():
    runs = [{"y": pd.Series(Y, index=first + np.arange(5))} for first in (3, 40)]
    one, other = map(Match({"y": Y}).warnings_for, runs)
    assert one == other != ()
