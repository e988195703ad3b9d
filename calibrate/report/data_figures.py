"""Plots of the data against the model at the best parameters."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from calibrate.report.style import BLUE, GREY, INK, ORANGE, label, legend_above, literal, new_plot

Series = Mapping[str, Any]
"""An `Observed`, as the store has it."""


def fit_figure(series: Series, ensemble: np.ndarray, units: Mapping[str, str]) -> Figure:
    """The data over the ensemble's median and bands."""
    figure, axes = new_plot(legend_rows=1)
    time, runs = _time_axis(axes, series, units), ensemble[:, slice(*series["columns"])]
    if np.ptp(runs, axis=0).any():
        for share, opacity in ((95, 0.15), (50, 0.3)):
            band = np.percentile(runs, [50 - share / 2, 50 + share / 2], axis=0)
            axes.fill_between(
                time, *band, color=BLUE, alpha=opacity, lw=0, label=f"{share}% of runs"
            )
        axes.plot(time, np.median(runs, axis=0), color=BLUE, label="median")
        axes.plot(time, runs.mean(axis=0), color=ORANGE, ls="--", lw=1.2, label="mean")
    else:
        axes.plot(time, runs[0], color=BLUE, label="model")
    axes.plot(time, series["values"], "o", color=INK, ms=_marker_size(time), label="data")
    axes.set_ylabel(_value_label(series, units))
    legend_above(figure, 5)
    return figure


def residual_figure(series: Series, ensemble: np.ndarray, units: Mapping[str, str]) -> Figure:
    """The data less the ensemble's mean, beside what the runs themselves leave."""
    figure, axes = new_plot(legend_rows=1)
    time, runs = _time_axis(axes, series, units), ensemble[:, slice(*series["columns"])]
    mean = runs.mean(axis=0)
    axes.fill_between(
        time, *np.percentile(runs - mean, [2.5, 97.5], axis=0), color=BLUE, alpha=0.15, lw=0
    )
    axes.axhline(0, color=GREY, lw=1)
    axes.plot(time, series["values"] - mean, "o-", color=INK, lw=0.6, ms=_marker_size(time))
    axes.set_ylabel("residual of " + _value_label(series, units))
    return figure


def _time_axis(axes: Axes, series: Series, units: Mapping[str, str]) -> np.ndarray:
    if not series["dates"]:
        axes.set_xlabel(label("time", units))
        return np.array(series["time"])
    locator = AutoDateLocator(minticks=4, maxticks=8)
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))
    axes.set_xlabel("date")
    return np.array(series["dates"], dtype="datetime64[s]")


def _value_label(series: Series, units: Mapping[str, str]) -> str:
    unit = units.get(series["output"])
    return literal(series["label"] + (f" ({unit})" if unit else ""))


def _marker_size(time: np.ndarray) -> float:
    return 4.0 if len(time) <= 80 else 2.0
