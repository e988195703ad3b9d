"""The plots of a fit."""

from __future__ import annotations

import itertools
import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from calibrate.kinds.fit.result import Result
from calibrate.report.data_figures import fit_figure, residual_figure
from calibrate.report.style import (
    BLUE,
    COLOURS,
    GREY,
    INK,
    RED,
    legend_above,
    literal,
    logarithmic,
    new_plot,
    parameter_axis,
)

_MOST_DOTS = 4000
_MOST_PAIRS = 6
_MOST_PARAMETERS = 30
_SMALL = (3.6, 2.7)


def sections(result: Result) -> dict[str, dict[str, Figure]]:
    """The plots by name, for each section of the report."""
    about, names = result.notes["about"], result.space.names
    data: dict[str, Figure] = {}
    for series in about["observed"] if len(result.ensemble) else ():
        name = series["output"]
        if f"fit of {name}" in data:  # one output may be matched to several columns
            name = f"{name} {len(data) // 2 + 1}"
        data[f"fit of {name}"] = fit_figure(series, result.ensemble, about["units"])
        data[f"residuals of {name}"] = residual_figure(series, result.ensemble, about["units"])
    shown = _thin(_finite(result))
    good = shown[np.argsort(result.trials.cost[shown], kind="stable")][: math.ceil(len(shown) / 2)]
    return {
        "data": data,
        "progress": {"progress": _progress(result)},
        "costs": {
            f"cost against {name}": _cost_against(result, axis, shown)
            for axis, name in enumerate(names[:_MOST_PARAMETERS])
        },
        "pairs": {
            f"{names[second]} against {names[first]}": _pair(result, first, second, good)
            for first, second in _closest_pairs(result, good)
        },
    }


def _finite(result: Result) -> np.ndarray:
    """The trials that have a cost: the model's own, unless only its twin has run so far."""
    trials = result.trials
    finite = np.isfinite(trials.cost)
    own = finite & ~trials.twin
    return np.flatnonzero(own if own.any() else finite)


def _thin(indices: np.ndarray) -> np.ndarray:
    return indices[:: max(1, math.ceil(len(indices) / _MOST_DOTS))]


def _cost_axis(axes: Axes, costs: np.ndarray) -> None:
    """Logarithmic where costs span decades, or the bad points would flatten the good ones."""
    axes.set_ylabel("cost")
    sizes = np.abs(costs[costs != 0])
    if len(sizes) and sizes.max() > 30 * np.quantile(sizes, 0.1):
        if costs.min() > 0:
            logarithmic(axes, "y")
        else:
            linear = 10 ** math.ceil(math.log10(max(np.quantile(sizes, 0.1), -costs.min())))
            axes.set_yscale("symlog", linthresh=linear)
            axes.yaxis.set(major_formatter="{x:g}", minor_locator=NullLocator())


def _progress(result: Result) -> Figure:
    trials = result.trials
    figure, axes = new_plot((5.6, 3.6), legend_rows=math.ceil((len(set(trials.stage)) + 1) / 3))
    shown = _thin(np.flatnonzero(np.isfinite(trials.cost) & (trials.stage != "validation")))
    _cost_axis(axes, trials.cost[shown])
    stages = np.where(trials.twin[shown], trials.stage[shown] + " (twin)", trials.stage[shown])
    for stage, colour in zip(dict.fromkeys(stages), itertools.cycle(COLOURS)):
        own = shown[stages == stage]
        dots: dict[str, Any] = {
            "ms": 3,
            "mew": 0,
            "alpha": 0.7,
            "color": colour,
            "label": literal(stage),
        }
        axes.plot(trials.simulations[own], trials.cost[own], "o", **dots)
    spent, _, best = zip(*result.history, strict=True)
    axes.step(spent, best, where="post", color=INK, lw=1.2, label="best so far")
    if result.finished and math.isfinite(result.cost):
        axes.plot([result.n_simulations] * 2, result.interval, color=INK, lw=1.2)
        axes.plot(result.n_simulations, result.cost, "*", color=INK, ms=10, label="validated")
    axes.set_xlabel("simulations")
    legend_above(figure, 3)
    return figure


def _cost_against(result: Result, axis: int, shown: np.ndarray) -> Figure:
    figure, axes = new_plot(_SMALL)
    trials, name = result.trials, result.space.names[axis]
    _cost_axis(axes, trials.cost[shown])
    parameter_axis(axes, "x", result.space, name, result.notes["about"]["units"])
    axes.plot(
        trials.values[shown, axis], trials.cost[shown], "o", ms=2.5, mew=0, alpha=0.5, color=BLUE
    )
    failed = _thin(np.flatnonzero(np.isinf(trials.cost)))
    if len(failed):
        along_top: dict[str, Any] = {"transform": axes.get_xaxis_transform(), "clip_on": False}
        top = np.ones(len(failed))
        axes.plot(trials.values[failed, axis], top, "|", color=GREY, label="failed", **along_top)
        axes.legend(frameon=False, fontsize=8, loc="lower right")
    axes.axvline(_best(result)[axis], color=RED, lw=1)
    return figure


def _closest_pairs(result: Result, good: np.ndarray) -> list[tuple[int, int]]:
    """The pairs that are most correlated among the good points."""
    points = result.space.points(result.trials.values[good])
    scaled = (points - points.mean(axis=0)) / np.maximum(points.std(axis=0), 1e-12)
    strength = np.abs(scaled.T @ scaled)
    pairs = itertools.combinations(range(points.shape[1]), 2)
    return sorted(sorted(pairs, key=lambda pair: -strength[pair])[:_MOST_PAIRS])


def _pair(result: Result, first: int, second: int, good: np.ndarray) -> Figure:
    figure, axes = new_plot(_SMALL)
    for which, axis in (("x", first), ("y", second)):
        name, units = result.space.names[axis], result.notes["about"]["units"]
        parameter_axis(axes, which, result.space, name, units)
    worst_first = result.trials.values[good[::-1]]
    ranks = np.arange(len(good))[::-1]
    axes.scatter(worst_first[:, first], worst_first[:, second], c=ranks, s=9, lw=0, cmap="viridis")
    axes.plot(*_best(result)[[first, second]], "*", color=RED, mec="white", ms=13)
    return figure


def _best(result: Result) -> np.ndarray:
    return result.top(1)[0].values
