"""The objective that fits curves to observed series."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias, TypeVar

import numpy as np

from objectives.averaging import Averaged, Shares
from objectives.base import ObjectiveError, Observed
from objectives.comparison import Comparison, compare
from objectives.intervals import interval_of_mean
from objectives.losses import Loss, make_loss
from objectives.losses.synthetic import Statistic
from objectives.series import Series
from objectives.timeline import Timeline

T = TypeVar("T")
PerSeries: TypeAlias = T | Mapping[str, T]


class Match(Averaged):
    """Fit a model's curves to observed series.

    The options from `weights` to `interpolation` take one value, or a dict by output.

    Args:
        series: maps an output's name to a Series, or to plain values.
        loss: "sse", "rmse", "mae", "sqrt", "log", "poisson" or "negative_binomial"; for whole
            ensembles "energy" or "synthetic"; or a `Loss` of your own.
        average: score the mean output ("outputs"), or each run ("costs").
        origin: the date or data time at which model time is 0. By default dated data start at 0.
        unit: the unit of model time, from "second" to "year".
        data_unit: the unit of times that are plain numbers, if it is not the model's.
        window: the first and the last time to fit; None leaves an end open.
        stamp: whether a count's time is the "end" or the "start" of its interval.
        weights: multiplies each point's loss.
        measure: the data are a "level", "counts" in intervals, or "cumulative" totals.
        period: the model time that a count covers, or "between_rows". By default, the spacing.
        increments: the output holds each step's new events, not their running total.
        reporting: the share that is observed, or the name of a parameter that holds it.
        interpolation: between the model's own times, "cubic" or "previous".
        dispersion: the negative binomial's k, or the name of a parameter that holds it.
        offset: added before the "log" loss takes logarithms.
        statistics: names, or functions of (time, values), for the "synthetic" loss.
    """

    def __init__(
        self,
        series: Mapping[str, Series | Sequence[float] | np.ndarray],
        loss: str | Loss = "sse",
        *,
        average: str = "outputs",
        origin: Any = None,
        unit: str = "day",
        data_unit: str | None = None,
        window: Sequence[Any] | None = None,
        stamp: str = "end",
        weights: PerSeries[float] = 1.0,
        measure: PerSeries[str] = "level",
        period: PerSeries[float | str | None] = None,
        increments: PerSeries[bool] = False,
        reporting: PerSeries[float | str] = 1.0,
        interpolation: PerSeries[str] = "cubic",
        dispersion: float | str | None = None,
        offset: float | None = None,
        statistics: Sequence[str | Statistic] | None = None,
    ) -> None:
        loss = make_loss(loss, dispersion=dispersion, offset=offset, statistics=statistics)
        self._notes: list[str] = []
        self._comparisons = compare(
            series,
            Timeline(origin, unit, data_unit, window, stamp),
            loss.is_likelihood and loss.least_runs == 1,
            self._notes,
            weights=weights,
            measure=measure,
            period=period,
            increments=increments,
            reporting=reporting,
            interpolation=interpolation,
        )
        self._loss = loss = loss.bound_to(self.observed())
        self._described_loss = loss.describe()
        super().__init__(average)
        named = [*(each.settings.reporting for each in self._comparisons), *loss.parameters]
        self.parameters = tuple(dict.fromkeys(name for name in named if isinstance(name, str)))
        times = np.unique(np.concatenate([each.times_to_record() for each in self._comparisons]))
        self.times = times if len(times) else None
        self.width, self.floor, self.least_runs = loss.n_columns, loss.floor, loss.least_runs
        self.is_likelihood, self.cost_per_square = loss.is_likelihood, loss.cost_per_square

    def set_average(self, average: str) -> None:
        if average == "costs" and self._loss.least_runs > 1:
            name = self._described_loss["loss"]
            raise ObjectiveError(f"loss = {name!r} scores a whole ensemble: drop average")
        super().set_average(average)

    def summarize(self, output: Any, params: Mapping[str, Any]) -> np.ndarray:
        for name in self.parameters:
            if name not in params:
                raise ObjectiveError(f"the objective reads {name!r}: search it, or fix its value")
        curves = [each.predict(output, params) for each in self._comparisons]
        return np.concatenate([*curves, self._loss.summarize(curves, params)])

    def row_costs(self, rows: np.ndarray) -> np.ndarray:
        return self._loss.costs(rows)

    def row_residuals(self, rows: np.ndarray) -> np.ndarray | None:
        return self._loss.residuals(rows)

    def cost(self, summaries: np.ndarray) -> float:
        if self.least_runs == 1:
            return super().cost(summaries)
        return float(self.shares_of_mean(summaries).values.mean())

    def shares_of_mean(self, summaries: np.ndarray) -> Shares:
        return self._loss.shares(summaries)

    def bounds(self, summaries: np.ndarray) -> tuple[float, float]:
        if self.least_runs == 1:
            return super().bounds(summaries)
        return interval_of_mean(self.shares(summaries).values, -math.inf, math.inf)

    def observed(self) -> tuple[Observed, ...]:
        starts = np.cumsum([0] + [len(each.values) for each in self._comparisons]).tolist()
        return tuple(map(Comparison.observed, self._comparisons, starts))

    def notes(self) -> tuple[str, ...]:
        read = [note for each in self._comparisons for note in each.notes]
        return tuple(dict.fromkeys(read + self._notes + self._loss.notes))

    def functions(self) -> tuple[Callable[..., Any], ...]:
        return self._loss.functions()

    def describe(self) -> dict[str, Any]:
        series = [each.describe() for each in self._comparisons]
        common = {"kind": "series", "loss": None, "average": self.average, "series": series}
        return common | self._described_loss
