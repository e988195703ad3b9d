"""The objective that fits curves to observed series."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias, TypeVar

import numpy as np

from objectives.averaging import Averaged, Shares
from objectives.base import ObjectiveError, Observed
from objectives.comparison import Comparison
from objectives.intervals import interval_of_mean
from objectives.losses import Loss, make_loss
from objectives.losses.base import BuiltIn
from objectives.losses.synthetic import Statistic
from objectives.notes import merged_notes
from objectives.selection import select
from objectives.settings import DELAY_CV, own_name, value_of
from objectives.timeline import DEFAULT_UNIT, Timeline

T = TypeVar("T")
PerSeries: TypeAlias = T | Mapping[str, T]


class Match(Averaged):
    """Fit a model's curves to observed series.

    The options from `weights` to `autocorrelation` take one value, or a dict by output. With
    `calibrate.Conditions`, the key "deaths" stands for "north.deaths" and all its like, and a
    parameter named "start" is "north.start" for a condition that has its own.

    Args:
        series: maps an output's name to a Series, to a pandas or xarray object whose index has
            the times, or to plain values, which are compared by position. A dict of Series, as
            `read_series(by=...)` gives, has one for each condition.
        loss: "sse", "rmse", "mae", "sqrt", "log", "nse" or "kge"; the likelihood "normal",
            "poisson", "negative_binomial" or "binomial"; for whole ensembles "energy" or
            "synthetic"; or a `Loss` of your own.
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
        shift: the model starts this long after `origin`: a number, or a parameter's name. Until
            then each output keeps its first value.
        delay: the mean time from an event to its report: a number, or a parameter's name.
        delay_cv: the standard deviation of that delay over its mean. It has a gamma
            distribution, and at 0 every delay is the same.
        warmup: the model time after `origin` that is simulated but not scored.
        holdout: the date or data time from which rows take no part in the fit, and are only
            scored afterwards.
        autocorrelation: for the "normal" loss, the correlation of one row's error with the
            next one's, or True to estimate it.
        dispersion: the negative binomial's k, or the name of a parameter that holds it.
        offset: added before the "log" loss takes logarithms.
        statistics: names, or functions of (time, values), for the "synthetic" loss.

    Attributes:
        selections: Internal: for each series, the rows that are in use.
    """

    # A summary is the model's value at each fitted point, what the loss adds, and then the model's
    # value at each held-out point.

    def __init__(
        self,
        series: Mapping[str, Any],
        loss: str | Loss = "sse",
        *,
        average: str = "outputs",
        origin: Any = None,
        unit: str = DEFAULT_UNIT,
        data_unit: str | None = None,
        window: Sequence[Any] | None = None,
        stamp: str = "end",
        weights: PerSeries[float] = 1.0,
        measure: PerSeries[str] = "level",
        period: PerSeries[float | str | None] = None,
        increments: PerSeries[bool] = False,
        reporting: PerSeries[float | str] = 1.0,
        interpolation: PerSeries[str] = "cubic",
        shift: PerSeries[float | str] = 0.0,
        delay: PerSeries[float | str] = 0.0,
        delay_cv: PerSeries[float] = DELAY_CV,
        warmup: PerSeries[float] = 0.0,
        holdout: Any = None,
        autocorrelation: PerSeries[bool | float] | None = None,
        dispersion: float | str | None = None,
        offset: float | None = None,
        statistics: Sequence[str | Statistic] | None = None,
    ) -> None:
        loss = make_loss(
            loss,
            autocorrelation=None if autocorrelation is False else autocorrelation,
            dispersion=dispersion,
            offset=offset,
            statistics=statistics,
        )
        self.selections = select(
            series,
            Timeline(origin, unit, data_unit, window, stamp),
            loss.is_likelihood and loss.least_runs == 1,
            weights=weights,
            measure=measure,
            period=period,
            increments=increments,
            reporting=reporting,
            interpolation=interpolation,
            shift=shift,
            delay=delay,
            delay_cv=delay_cv,
            warmup=warmup,
            holdout=holdout,
        )
        self._comparisons = [Comparison(each, each.points) for each in self.selections]
        fitted: list[Observed] = []
        for each in self.selections:
            start = fitted[-1].columns.stop if fitted else 0
            fitted.append(each.observed(each.points[: each.n_fitted], start))
        self._loss = loss = loss.bound_to(fitted)
        self._described_loss = loss.describe()
        super().__init__(average)
        named = [name for each in self.selections for name in each.settings.parameters]
        self.parameters = tuple(dict.fromkeys([*named, *loss.parameters]))
        self.times = self._times_to_record(None, "")
        self._times_move = any(isinstance(each.settings.shift, str) for each in self.selections)
        self.width = loss.n_columns + sum(len(s.points) - s.n_fitted for s in self.selections)
        self.floor, self.least_runs = loss.floor, loss.least_runs
        self.is_likelihood, self.cost_per_square = loss.is_likelihood, loss.cost_per_square

    def set_average(self, average: str) -> None:
        if average == "costs" and self._loss.least_runs > 1:
            name = self._described_loss["loss"]
            raise ObjectiveError(f"loss = {name!r} scores a whole ensemble: drop average")
        super().set_average(average)

    def summarize(self, output: Any, params: Mapping[str, Any]) -> np.ndarray:
        for name in self.parameters_among(params) if self.parameters else ():
            value_of(name, params)
        curves, held_out = [], []
        for each in self._comparisons:
            predicted = each.predict(output, params)
            curves.append(predicted[: each.selection.n_fitted])
            held_out.append(predicted[each.selection.n_fitted :])
        return np.concatenate([*curves, self._loss.summarize(curves, params), *held_out])

    def times_at(self, params: Mapping[str, Any], prefix: str = "") -> np.ndarray | None:
        return self._times_to_record(params, prefix) if self._times_move or prefix else self.times

    def parameters_among(self, names: Collection[str]) -> tuple[str, ...]:
        read = [
            own_name(n, s.output, names) for s in self.selections for n in s.settings.parameters
        ]
        return tuple(dict.fromkeys([*read, *self._loss.parameters]))

    def row_costs(self, rows: np.ndarray) -> np.ndarray:
        return self._loss.costs(rows[:, : self._loss.n_columns])

    def row_residuals(self, rows: np.ndarray) -> np.ndarray | None:
        return self._loss.residuals(rows[:, : self._loss.n_columns])

    def cost(self, summaries: np.ndarray) -> float:
        if self.least_runs == 1:
            return super().cost(summaries)
        return float(self.shares_of_mean(summaries).values.mean())

    def shares_of_mean(self, summaries: np.ndarray) -> Shares:
        return self._loss.shares(summaries[:, : self._loss.n_columns])

    def bounds(self, summaries: np.ndarray) -> tuple[float, float]:
        if self.least_runs == 1:
            return super().bounds(summaries)
        return interval_of_mean(self.shares(summaries).values, -math.inf, math.inf)

    def observed(self) -> tuple[Observed, ...]:
        observed, start = [], self._loss.n_columns
        for each, fitted in zip(self.selections, self._loss.observed, strict=True):
            noise, later = self._loss.noise(fitted), each.points[each.n_fitted :]
            holdout = replace(each.observed(later, start), noise=noise) if len(later) else None
            observed.append(replace(fitted, noise=noise, holdout=holdout))
            start += len(later)
        return tuple(observed)

    def notes(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(merged_notes(self.selections) + self._loss.notes))

    def warnings(self) -> tuple[str, ...]:
        found = [warning for each in self.selections for warning in each.warnings]
        if isinstance(self._loss, BuiltIn) and not self._loss.uses_sd:
            found += [
                f"{each.label} has known errors (sd), but loss = {self._loss.name!r} does not "
                "weigh its points by them. Use loss = 'normal', which does."
                for each in self.selections
                if each.series.sd is not None
            ]
        return tuple(found)

    def warnings_for(self, output: Any) -> tuple[str, ...]:
        return tuple(text for each in self._comparisons for text in each.warnings_for(output))

    def check_deterministic(self) -> None:
        self._loss.check_deterministic()

    def in_words(self) -> str:
        return self._loss.title or type(self._loss).__name__

    def functions(self) -> tuple[Callable[..., Any], ...]:
        return self._loss.functions()

    def describe(self) -> dict[str, Any]:
        series = [each.describe() for each in self.selections]
        common = {"kind": "series", "loss": None, "average": self.average, "series": series}
        return common | self._described_loss

    def _times_to_record(self, params: Mapping[str, Any] | None, prefix: str) -> np.ndarray | None:
        served = (each for each in self._comparisons if each.selection.output.startswith(prefix))
        times = np.unique(np.concatenate([[], *(each.times_to_record(params) for each in served)]))
        return times if len(times) else None
