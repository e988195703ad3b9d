"""The objective that fits curves to observed series."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias, TypeVar

import numpy as np

from objectives import losses
from objectives.averaging import Averaged, Shares
from objectives.base import ObjectiveError, Observed
from objectives.checks import finite, one_of, positive
from objectives.comparison import Comparison, compare
from objectives.intervals import interval_of_mean
from objectives.misfit import Misfit
from objectives.scores import (
    DEFAULT_STATISTICS,
    STATISTICS,
    EnergyScore,
    Statistic,
    SyntheticLikelihood,
)
from objectives.series import Series, spell
from objectives.timeline import Timeline

T = TypeVar("T")
PerSeries: TypeAlias = T | Mapping[str, T]

LIKELIHOODS = ("poisson", "negative_binomial")
ENSEMBLE_SCORES = ("energy", "synthetic")
LOSSES = ("sse", "rmse", "mae", "sqrt", "log", *LIKELIHOODS, *ENSEMBLE_SCORES)


class Match(Averaged):
    """Fit outputs to data: `series` maps an output's name to a Series, or to plain values.

    Args:
        loss: "sse", "rmse", "mae", "sqrt", "log", "poisson", "negative_binomial", or, for whole
            ensembles, "energy" and "synthetic".
        average: score the mean output ("outputs"), or each run ("costs").
        origin: the date or data time at which model time is 0. By default dated data start at 0.
        unit: the unit of model time, from "second" to "year".
        data_unit: the unit of times that are plain numbers, if it is not the model's.
        window: the first and the last time to fit; None leaves an end open.
        stamp: whether a count's time is the "end" or the "start" of its interval.
        dispersion: the negative binomial's k, or the name of a parameter that holds it.
        offset: added before the "log" loss takes logarithms.
        statistics: names, or functions of (time, values), for the "synthetic" loss.

    These take one value, or a dict by output:
        weights: multiplies each point's loss.
        measure: the data are a "level", "counts" in intervals, or "cumulative" totals.
        period: the model time that a count covers, or "between_rows". By default, the spacing.
        increments: the output holds each step's new events, not their running total.
        reporting: the share that is observed, or the name of a parameter that holds it.
        interpolation: between the model's own times, "cubic" or "previous".
    """

    def __init__(
        self,
        series: Mapping[str, Series | Sequence[float] | np.ndarray],
        loss: str = "sse",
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
        self._loss = one_of("loss", loss, LOSSES)
        super().__init__(average)
        for option, value, owner in (
            ("dispersion", dispersion, "negative_binomial"),
            ("offset", offset, "log"),
            ("statistics", statistics, "synthetic"),
        ):
            if value is not None and loss != owner:
                raise ObjectiveError(f"{option} belongs to loss = {owner!r}: set that, or drop it")
        self._notes: list[str] = []
        self._comparisons = compare(
            series,
            Timeline(origin, unit, data_unit, window, stamp),
            loss in LIKELIHOODS,
            self._notes,
            weights=weights,
            measure=measure,
            period=period,
            increments=increments,
            reporting=reporting,
            interpolation=interpolation,
        )
        self._dispersion = _checked_dispersion(dispersion) if loss == "negative_binomial" else None
        self._offset = None if offset is None else finite("offset", offset)
        self._statistics = _checked_statistics(statistics) if loss == "synthetic" else ()

        named = [each.settings.reporting for each in self._comparisons] + [self._dispersion]
        self.parameters = tuple(dict.fromkeys(name for name in named if isinstance(name, str)))
        times = np.unique(np.concatenate([each.times_to_record() for each in self._comparisons]))
        self.times = times if len(times) else None
        self._size = sum(len(each.values) for each in self._comparisons)
        self.width = self._size + isinstance(self._dispersion, str)
        self.width += len(self._statistics) * len(self._comparisons)
        self.is_likelihood = loss in (*LIKELIHOODS, "synthetic")
        self._scorer = self._make_scorer()
        self.floor = self._scorer.floor
        if isinstance(self._scorer, Misfit):
            self.cost_per_square = self._scorer.cost_per_square
        else:
            self.least_runs = self._scorer.least_runs

    def set_average(self, average: str) -> None:
        if average == "costs" and self._loss in ENSEMBLE_SCORES:
            raise ObjectiveError(f"loss = {self._loss!r} scores a whole ensemble: drop average")
        super().set_average(average)

    def summarize(self, output: Any, params: Mapping[str, Any]) -> np.ndarray:
        for name in self.parameters:
            if name not in params:
                raise ObjectiveError(f"the objective reads {name!r}: search it, or fix its value")
        parts = [each.predict(output, params) for each in self._comparisons]
        if self._statistics:
            parts.append(self._statistics_of(parts))
        if isinstance(self._dispersion, str):
            parts.append(np.array([positive(self._dispersion, params[self._dispersion])]))
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    def row_costs(self, rows: np.ndarray) -> np.ndarray:
        if isinstance(self._scorer, Misfit):
            return self._scorer.costs(rows)
        return np.array([self.cost(row[None]) for row in rows])

    def row_residuals(self, rows: np.ndarray) -> np.ndarray | None:
        return self._scorer.residuals(rows) if isinstance(self._scorer, Misfit) else None

    def cost(self, summaries: np.ndarray) -> float:
        if isinstance(self._scorer, Misfit):
            return super().cost(summaries)
        return float(self.shares_of_mean(summaries).values.mean())

    def shares_of_mean(self, summaries: np.ndarray) -> Shares:
        if isinstance(self._scorer, Misfit):
            return self._scorer.shares_of_mean(summaries)
        return Shares(self._scorer.shares(summaries[:, self._size if self._statistics else 0 :]))

    def bounds(self, summaries: np.ndarray) -> tuple[float, float]:
        if isinstance(self._scorer, Misfit):
            return super().bounds(summaries)
        return interval_of_mean(self.shares(summaries).values, -math.inf, math.inf)

    def observed(self) -> tuple[Observed, ...]:
        starts = np.cumsum([0] + [len(each.values) for each in self._comparisons]).tolist()
        return tuple(map(Comparison.observed, self._comparisons, starts))

    def notes(self) -> tuple[str, ...]:
        read = [note for each in self._comparisons for note in each.notes]
        return tuple(dict.fromkeys(read + self._notes))

    def functions(self) -> tuple[Callable[..., Any], ...]:
        return tuple(each for each in self._statistics if callable(each))

    def describe(self) -> dict[str, Any]:
        options = {
            "dispersion": self._dispersion,
            "offset": self._offset,
            "statistics": ["function" if callable(s) else s for s in self._statistics] or None,
        }
        return {
            "kind": "series",
            "loss": self._loss,
            "average": self.average,
            "series": [each.describe() for each in self._comparisons],
            **{name: value for name, value in options.items() if value is not None},
        }

    def _statistics_of(self, curves: Sequence[np.ndarray]) -> np.ndarray:
        functions = [each if callable(each) else STATISTICS[each] for each in self._statistics]
        pairs = zip(self._comparisons, curves, strict=True)
        return np.array([float(f(each.time, values)) for each, values in pairs for f in functions])

    def _make_scorer(self) -> Misfit | EnergyScore | SyntheticLikelihood:
        curves = [each.values for each in self._comparisons]
        data, lengths = np.concatenate(curves), [len(values) for values in curves]
        weights = np.repeat([float(each.settings.weights) for each in self._comparisons], lengths)
        if self._loss == "synthetic":
            if (weights != 1).any():
                raise ObjectiveError("loss = 'synthetic' weighs by the runs' spread: drop weights")
            return SyntheticLikelihood(self._statistics_of(curves))
        if self._loss == "energy":
            return EnergyScore(data, weights)
        if self._loss in ("sqrt", *LIKELIHOODS):
            for each in self._comparisons:
                self._check_counts(each)
        if self._loss in ("rmse", "mae"):
            weights = weights / weights.sum()
        loss: losses.Loss
        if self._loss == "log":
            offsets = [self._offset_for(each) for each in self._comparisons]
            loss = losses.LogError(data, np.repeat(offsets, lengths))
        else:
            loss = losses.BY_NAME[self._loss](data)
        return Misfit(loss, weights, self._dispersion, root=self._loss == "rmse")

    def _check_counts(self, series: Comparison) -> None:
        lowest = series.values.argmin()
        if series.values[lowest] < 0:
            raise ObjectiveError(
                f"{series.label} is {series.values[lowest]:g} at {spell(series.stamps[lowest])}, "
                f"but loss = {self._loss!r} needs 0 or more: blank that value, or use 'sse'"
            )
        if self.is_likelihood and (series.values % 1).any():
            self._notes.append(
                f"{series.label} has fractions, so the cost is only a quasi-likelihood."
            )

    def _offset_for(self, series: Comparison) -> float:
        offset = self._offset
        if offset is None:
            offset = 0.0 if (series.values % 1).any() else 1.0
            self._notes.append(f"The loss compares log({series.label} + {offset:g}).")
        lowest = series.values.min()
        if lowest + offset <= 0:
            raise ObjectiveError(
                f"{series.label} goes down to {lowest:g}, which has no logarithm: "
                f"set offset above {abs(lowest):g}, or use loss = 'sse'"
            )
        return offset


def _checked_dispersion(dispersion: Any) -> float | str:
    if dispersion is None:
        raise ObjectiveError(
            "loss = 'negative_binomial' needs dispersion: a number, or the name of a parameter"
        )
    return dispersion if isinstance(dispersion, str) else positive("dispersion", dispersion)


def _checked_statistics(statistics: Any) -> tuple[str | Statistic, ...]:
    if statistics is None:
        return DEFAULT_STATISTICS
    if not isinstance(statistics, list | tuple) or not statistics:
        raise ObjectiveError("statistics must be a list, such as ['mean', 'peak']")
    return tuple(s if callable(s) else one_of("statistics", s, STATISTICS) for s in statistics)
