"""The plots of a fit's search: its progress, and the valley of the cost."""

from __future__ import annotations

import itertools
import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from calibrate.kinds.fit.result import Result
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

MOST_PARAMETERS = 30
_MOST_DOTS = 4000
_MOST_PAIRS = 6
_SMALL = (3.6, 2.7)
_APART = 0.02
"""A trial within this share of every range of the best shows the valley's floor, not its sides."""
_LEAST_SIDES, _MOST_SIDES = 0.1, 0.35
"""The cost's axis takes in between these shares of the other trials."""
_FEWEST_SIDES = 15
_RISE = 2
"""Between those, it rises by this many times the size of the least cost."""
_DECADES = 30
"""An axis whose ends differ by this factor is logarithmic."""


class Search:
    """The trials that are drawn, and the costs that the axes reach."""

    def __init__(self, result: Result) -> None:
        self._result, self._trials, self._space = result, result.trials, result.space
        self._units = result.notes["about"]["units"]
        self._best = result.top(1)[0].values
        finite = np.isfinite(self._trials.cost)
        own = finite & ~self._trials.twin  # unless only the twin has run so far
        self._shown = _thin(np.flatnonzero(own if own.any() else finite))
        self._ceiling = self._find_ceiling()

    def progress(self) -> Figure:
        result, trials = self._result, self._trials
        shown = _thin(np.flatnonzero(np.isfinite(trials.cost) & (trials.stage != "validation")))
        stages = np.where(trials.twin[shown], trials.stage[shown] + " (twin)", trials.stage[shown])
        figure, axes = new_plot((5.6, 3.6), legend_rows=math.ceil((len(set(stages)) + 2) / 3))
        for stage, colour in zip(dict.fromkeys(stages), itertools.cycle(COLOURS)):
            own = shown[stages == stage]
            dots: dict[str, Any] = {"ms": 3, "mew": 0, "alpha": 0.7, "color": colour}
            axes.plot(trials.simulations[own], trials.cost[own], "o", label=literal(stage), **dots)
        spent, _, best = zip(*result.history, strict=True)
        axes.step(spent, best, where="post", color=INK, lw=1.2, label="best so far")
        if result.finished and math.isfinite(result.cost):
            axes.plot([result.n_simulations] * 2, result.interval, color=INK, lw=1.2)
            axes.plot(result.n_simulations, result.cost, "*", color=INK, ms=10, label="validated")
        # A twin has costs of its own, and the descent is of interest from a tenth of the way on.
        early = [cost for at, cost in zip(spent, best, strict=True) if at >= spent[-1] / 10][:1]
        of_twin = trials.cost[shown[trials.twin[shown]]]
        reach = [self._ceiling, *early, *([np.median(of_twin)] if len(of_twin) else [])]
        _cost_axis(axes, trials.cost[shown], max(filter(math.isfinite, reach), default=math.inf))
        axes.set_xlabel("simulations")
        legend_above(figure, 3)
        return figure

    def cost_against(self, axis: int) -> Figure:
        figure, axes = new_plot(_SMALL)
        trials, shown = self._trials, self._shown
        parameter_axis(axes, "x", self._space, self._space.names[axis], self._units)
        dots: dict[str, Any] = {"ms": 2.5, "mew": 0, "alpha": 0.5, "color": BLUE}
        axes.plot(trials.values[shown, axis], trials.cost[shown], "o", **dots)
        is_above = trials.cost[shown] > self._ceiling
        failed = trials.values[_thin(np.flatnonzero(np.isinf(trials.cost))), axis]
        if not self._space.levels[axis]:
            self._zoom(axes, axis, np.r_[trials.values[shown[~is_above], axis], failed])
        along_top: dict[str, Any] = {"transform": axes.get_xaxis_transform()}
        above = trials.values[shown[is_above], axis]
        axes.plot(above, np.full(len(above), 0.99), "|", color=BLUE, ms=4, alpha=0.3, **along_top)
        if len(failed):
            top = np.full(len(failed), 0.96)
            axes.plot(failed, top, "x", color=GREY, ms=3, label="failed", **along_top)
            axes.legend(frameon=False, fontsize=8, loc="lower right")
        axes.axvline(self._best[axis], color=RED, lw=1)
        _cost_axis(axes, trials.cost[shown], self._ceiling)
        return figure

    def pairs(self) -> dict[str, Figure]:
        """Those that are most correlated in the better half of the trials."""
        ranked = self._shown[np.argsort(self._trials.cost[self._shown], kind="stable")]
        good, names = self._trials.values[ranked[: math.ceil(len(ranked) / 2)]], self._space.names
        points = self._space.points(good)
        scaled = (points - points.mean(axis=0)) / np.maximum(points.std(axis=0), 1e-12)
        strength = np.abs(scaled.T @ scaled)
        pairs = sorted(itertools.combinations(range(len(names)), 2), key=lambda p: -strength[p])
        return {
            f"{names[second]} against {names[first]}": self._pair(first, second, good)
            for first, second in sorted(pairs[:_MOST_PAIRS])
        }

    def _zoom(self, axes: Axes, axis: int, values: np.ndarray) -> None:
        """Show these values and some room beside them, or the valley may be a mere needle."""
        space, is_log = self._space, self._space.log[axis]
        seen, ends = np.r_[values, self._best[axis]], np.array([space.low, space.high])[:, axis]
        if is_log:
            seen, ends = np.log(seen), np.log(ends)
        if width := np.ptp(seen):
            view = np.clip([seen.min() - width / 4, seen.max() + width / 4], *ends)
            view += np.array([-0.03, 0.03]) * np.ptp(view)
            axes.set_xlim(*(np.exp(view) if is_log else view))

    def _pair(self, first: int, second: int, good: np.ndarray) -> Figure:
        figure, axes = new_plot(_SMALL)
        for which, axis in (("x", first), ("y", second)):
            parameter_axis(axes, which, self._space, self._space.names[axis], self._units)
        ranks = np.arange(len(good))[::-1]
        axes.scatter(good[::-1, first], good[::-1, second], c=ranks, s=9, lw=0, cmap="viridis")
        axes.plot(*self._best[[first, second]], "*", color=RED, mec="white", ms=13)
        return figure

    def _find_ceiling(self) -> float:
        """The highest cost of the valley's sides. It is well above any noise at the floor."""
        costs, space = self._trials.cost[self._shown], self._space
        offsets = space.positions(self._trials.values[self._shown]) - space.positions(self._best)
        is_apart = np.abs(offsets).max(axis=1, initial=0) > _APART
        sides = costs[is_apart & (costs > costs.min(initial=math.inf))]
        if not len(sides):
            return math.inf
        floor = [*([np.median(costs[~is_apart])] if not is_apart.all() else []), self._result.cost]
        lowest = costs.min()
        highest_floor = max(filter(math.isfinite, floor), default=lowest)
        shares = np.clip([_LEAST_SIDES, _MOST_SIDES], min(_FEWEST_SIDES / len(sides), 0.5), 1)
        side = np.clip(lowest + _RISE * abs(lowest), *np.quantile(sides, shares, method="higher"))
        return float(max(side, lowest + 3 * (highest_floor - lowest)))


def _thin(indices: np.ndarray) -> np.ndarray:
    return indices[:: max(1, math.ceil(len(indices) / _MOST_DOTS))]


def _cost_axis(axes: Axes, costs: np.ndarray, ceiling: float) -> None:
    """From the least cost to the `ceiling`, or the bad points would flatten the good ones."""
    axes.set_ylabel("cost")
    if not len(costs) or (low := costs.min()) >= (high := min(ceiling, costs.max())):
        return
    if 0 < _DECADES * low < high:
        logarithmic(axes, "y")
        margin = (high / low) ** 0.05
        axes.set_ylim(low / margin, high * margin)
    else:
        margin = 0.05 * (high - low)
        axes.set_ylim(low - margin, high + margin)
        axes.ticklabel_format(axis="y", useOffset=bool(high - low < 1e-4 * abs(high)))
