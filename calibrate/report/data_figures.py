"""Plots of the data against the model."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from calibrate.report.labels import series_name, value_label
from calibrate.report.style import (
    BLUE,
    GREY,
    INK,
    RED,
    USUAL,
    WIDE,
    label,
    legend_above,
    literal,
    new_plot,
    title_above,
)
from objectives.base import Observed

LONG = 150
"""More points than this run into each other at half the page's width."""
_SPARSE = 60
_BANDS = ((95, 0.14), (50, 0.22))
"""Each band's share in percent, and its opacity."""


def data_figure(
    series: Observed, runs: np.ndarray, simulated: np.ndarray, units: Mapping[str, str]
) -> Figure:
    """The data, the mean of the model's `runs`, and the bands of `simulated` data sets."""
    figure, axes, time = _plot(series, units, series_name(series), height=3.4)
    runs, simulated = runs[:, _columns(series)], simulated[:, _columns(series)]
    is_random = np.ptp(runs, axis=0).any()
    if np.ptp(simulated, axis=0).any():
        for share, opacity in _BANDS:
            _band(axes, time, simulated, share, opacity)
    style: dict[str, Any] = {"color": BLUE, "zorder": 4, "marker": "_" if len(time) == 1 else ""}
    axes.plot(time, runs.mean(axis=0), lw=1.6, label="mean" if is_random else "model", **style)
    if is_random and len(time) <= LONG:
        axes.plot(time, np.median(runs, axis=0), ls="--", lw=1, label="median", **style)
    values = _values(series)
    _points(axes, series, time, values)
    if min(values.min(), runs.min()) >= 0:  # normal scatter would reach below what can be observed
        bottom, top = axes.get_ylim()
        axes.set_ylim(max(bottom, -0.03 * top), top)
    axes.set_ylabel(literal(value_label(series, units)))
    legend_above(figure, 6)
    return figure


def residual_figure(
    series: Observed, runs: np.ndarray, simulated: np.ndarray, units: Mapping[str, str]
) -> Figure:
    """The data less the mean of the `runs`, in the band that `simulated` data sets leave."""
    height = 2.4 if len(_columns(series)) > LONG else 3.4
    figure, axes, time = _plot(series, units, f"{series_name(series)}: data less model", height)
    mean = runs[:, _columns(series)].mean(axis=0)
    if np.ptp(scatter := simulated[:, _columns(series)] - mean, axis=0).any():
        _band(axes, time, scatter, *_BANDS[0])
    axes.axhline(0, color=BLUE, lw=1)
    residuals = _values(series) - mean
    axes.plot(time, residuals, color=GREY, lw=0.5 if len(time) <= LONG else 0.2)
    _points(axes, series, time, residuals)
    axes.set_ylabel(literal(value_label(series, units)))
    legend_above(figure, 6)
    return figure


def fit_figure(series: Mapping[str, Any], rows: np.ndarray, units: Mapping[str, str]) -> Figure:
    """The fitted points of a stored series, among `rows` that have their scatter already."""
    return data_figure(replace(Observed.from_json(series), holdout=None), rows, rows, units)


def _parts(series: Observed) -> list[Observed]:
    return [series, series.holdout] if series.holdout else [series]


def _columns(series: Observed) -> np.ndarray:
    return np.r_[tuple(part.columns for part in _parts(series))]


def _values(series: Observed) -> np.ndarray:
    return np.concatenate([part.values for part in _parts(series)])


def _plot(
    series: Observed, units: Mapping[str, str], title: str, height: float
) -> tuple[Figure, Axes, np.ndarray]:
    """An empty plot, and the place of each fitted and held-out point along its axis of time."""
    width = (WIDE if len(_columns(series)) > LONG else USUAL)[0]
    figure, axes = new_plot((width, height), legend_rows=2)
    title_above(figure, title)
    if not series.dates:
        axes.set_xlabel(label("time", units))
        return figure, axes, np.concatenate([part.time for part in _parts(series)])
    locator = AutoDateLocator(minticks=3, maxticks=9)
    axes.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))
    axes.set_xlabel("date")
    dates = [date for part in _parts(series) for date in part.dates or ()]
    return figure, axes, np.array(dates, dtype="datetime64[s]")


def _band(axes: Axes, time: np.ndarray, rows: np.ndarray, share: int, opacity: float) -> None:
    ends = np.percentile(rows, [50 - share / 2, 50 + share / 2], axis=0)
    axes.fill_between(time, *ends, color=BLUE, alpha=opacity, lw=0, label=f"{share}%")


def _points(axes: Axes, series: Observed, time: np.ndarray, values: np.ndarray) -> None:
    fitted = len(series.values)
    size = 4.0 if len(time) <= _SPARSE else 2.8 if len(time) <= LONG else 2.0
    axes.plot(time[:fitted], values[:fitted], "o", color=INK, ms=size, mew=0, label="data")
    if series.holdout:
        axes.plot(time[fitted:], values[fitted:], "D", color=RED, ms=size, mew=0, label="held out")
        border = time[fitted - 1] + (time[fitted] - time[fitted - 1]) / 2
        axes.axvline(border, color=RED, lw=0.8, ls=":")
