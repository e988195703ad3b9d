"""A model's outputs as the data would show them, at times that go on beyond the data."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from objectives import curves
from objectives.base import Objective, ObjectiveError, Observed
from objectives.comparison import Comparison
from objectives.continuation import continued
from objectives.match import Match
from objectives.noise import Noise, Normal, noise_of
from objectives.outputs import find
from objectives.points import Points
from objectives.scatter import Scatter
from objectives.selection import Selection
from objectives.settings import value_of
from objectives.timeline import SECONDS_IN
from objectives.weighted import WeightedSum

Scales = Mapping[str, float]
"""The value of each of `Scatter.unknowns`, such as "cases.sd"."""

_MOST_ENDS = 8
"""Kept ready. Scenarios have a few; runs that end at random would fill the memory."""


class Rows:
    """Some rows of one series, with the means to get them from a run."""

    def __init__(self, series: SeriesForecast, points: Points, until: float) -> None:
        self.name, self.points = series.name, points
        self.comparison = Comparison(series.selection, points, until)
        noise = dict(series.fitted.noise)
        self._dispersion = [noise["dispersion"]] if "column" in noise else []
        if self._dispersion:  # A fitted one follows the curve in its row.
            noise["column"] = len(points)
        self.observed = replace(series.selection.observed(points, 0), noise=noise)
        self._noise = noise_of(self.observed)

    def expected(self, returned: Any, params: Mapping[str, Any]) -> np.ndarray:
        """What the rows would show without scatter; NaN beyond the end of the run."""
        return self.observed.as_reported(self.comparison.predict(returned, params))

    def draw(
        self, returned: Any, params: Mapping[str, Any], scales: Scales, rng: np.random.Generator
    ) -> np.ndarray:
        """The same with the scatter that the loss implies."""
        drawn = self._noise.draw(self._summary(returned, params), self._own(scales), rng)
        return self.observed.as_reported(drawn[0])

    def log_likelihood(
        self, returned: Any, params: Mapping[str, Any], scales: Scales | None
    ) -> float:
        """Of the rows' data given the run. Without scatter, it ranks runs by how near they are."""
        summary, noise = self._summary(returned, params), self._noise
        if type(noise) is Noise:
            noise, scales = Normal(self.observed), None
        own = noise.best_scales(summary) if scales is None else self._own(scales)
        return float(noise.log_likelihood(summary, own)[0])

    def _summary(self, returned: Any, params: Mapping[str, Any]) -> np.ndarray:
        dispersion = [value_of(name, params) for name in self._dispersion]
        return np.concatenate([self.comparison.predict(returned, params), dispersion])[None]

    def _own(self, scales: Scales) -> dict[str, np.ndarray]:
        return {each: np.array([[scales[f"{self.name}.{each}"]]]) for each in self._noise.unknowns}


class SeriesForecast:
    """One series of a match. `name` is its output's, with " (2)" if that is matched again."""

    def __init__(self, name: str, selection: Selection, fitted: Observed) -> None:
        self.name, self.selection, self.fitted = name, selection, fitted
        self.fitted_rows = Rows(self, selection.points[: selection.n_fitted], np.inf)
        self._ready: dict[tuple[float, bool], Rows] = {}

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_ready": {}}

    def model_times(self, returned: Any) -> np.ndarray | None:
        """Those of the run's output; None if that is paired with the data row for row."""
        by_position = self.selection.series.by_position
        time = None if by_position else find(returned, self.selection.output).time()
        return None if time is None else self.fitted_rows.comparison.model_time(time)

    def rows_for(self, returned: Any) -> Rows:
        """The series at its own spacing, as far as this run goes."""
        selection, time = self.selection, self.model_times(returned)
        if time is not None:
            until = float(time.max())
        else:
            known = selection.timeline.model_time(selection.all_points.stamps, selection.origin)
            more = len(find(returned, selection.output).curve()) - len(known)
            until = float(known.max() + (max(more, 0) + 1) * np.diff(known).max(initial=0))
        key = until, time is not None
        if key not in self._ready:
            if len(self._ready) >= _MOST_ENDS:
                self._ready.clear()
            self._ready[key] = Rows(self, continued(selection, *key), until)
        return self._ready[key]

    def data(self) -> dict[str, Any]:
        """JSON of the fitted and held-out rows, as they were reported."""
        selection, points = self.selection, self.selection.points
        reported = replace(self.fitted, measure=selection.settings.measure, first_total=None)
        return {
            "name": self.name,
            "output": selection.output,
            "label": selection.label,
            "by_position": selection.series.by_position,
            "rows": points.rows.tolist(),
            "time": selection.timeline.model_time(points.stamps, selection.origin).tolist(),
            "values": selection.series.values[points.rows].tolist(),
            "n_fitted": selection.n_fitted,
            "for_labels": replace(reported, holdout=None).to_json(),
        }


class Forecast:
    """The series of an objective's matches. One that has none leaves every output as it is."""

    def __init__(self, objective: Objective | None) -> None:
        pairs = [
            pair
            for match in _matches(objective)
            for pair in zip(match.selections, match.observed(), strict=True)
        ]
        self.scatter = Scatter(fitted for _, fitted in pairs)
        self.series = [
            SeriesForecast(name, *pair)
            for name, pair in zip(self.scatter.names, pairs, strict=True)
        ]

    def calendar(self) -> dict[str, Any] | None:
        """JSON of the date of time 0 and the seconds in a unit, if the data have one such."""
        dated = [each.selection for each in self.series if each.selection.series.is_dated]
        found = {(each.origin.astype("datetime64[s]"), each.timeline.unit) for each in dated}
        if len(found) != 1:
            return None
        ((origin, unit),) = found
        return {"origin": str(origin), "seconds": SECONDS_IN[unit]}

    def in_data_time(
        self, name: str, time: np.ndarray, values: np.ndarray, params: Mapping[str, Any]
    ) -> tuple[np.ndarray, np.ndarray]:
        """An output's curve by the time since `origin`: dates become numbers, and `shift` acts.

        An output that is not matched follows the series of its own condition, or else all series,
        provided that they have the same shift.
        """
        timed = [each for each in self.series if not each.selection.series.by_position]
        condition = name.rpartition(".")[0]
        peers = (
            [each for each in timed if each.selection.output == name]
            or [each for each in timed if each.selection.output.rpartition(".")[0] == condition]
            or timed
        )
        if not peers:
            return time, values
        time, settings = (
            peers[0].fitted_rows.comparison.model_time(time),
            peers[0].selection.settings,
        )
        if settings.shift and all(p.selection.settings.shift == settings.shift for p in peers):
            with suppress(ObjectiveError):  # a condition that has no start of its own
                wanted = np.maximum(time - value_of(settings.shift, params, name), time.min())
                values = resample(time, values, wanted, settings.interpolation == "previous")
        return time, values


def times_to_record(rows: list[Rows], params: Mapping[str, Any], prefix: str = "") -> Any:
    """As `Objective.times_at`, for these rows."""
    own = (each.comparison for each in rows if each.observed.output.startswith(prefix))
    times = np.unique(np.concatenate([[], *(each.times_to_record(params) for each in own)]))
    return times if len(times) else None


def resample(time: np.ndarray, values: np.ndarray, wanted: np.ndarray, hold: bool) -> np.ndarray:
    """Like `curves.sample`, for times in any order, and with NaN outside the curve's times."""
    order, slack = np.argsort(time, kind="stable"), curves.TIME_TOLERANCE * np.ptp(time)
    time, values, found = time[order], values[order], np.full(len(wanted), np.nan)
    inside = np.flatnonzero((wanted >= time[0] - slack) & (wanted <= time[-1] + slack))
    inside = inside[np.argsort(wanted[inside], kind="stable")]
    if len(inside) and (hold or np.isfinite(values).all()):
        found[inside] = curves.sample(time, values, wanted[inside], hold)
    elif len(inside):  # Straight lines keep a missing value to its own neighbourhood.
        found[inside] = np.interp(wanted[inside], time, values)
    return found


def _matches(objective: Objective | None) -> Iterator[Match]:
    if isinstance(objective, Match):
        yield objective
    elif isinstance(objective, WeightedSum):
        for term in objective.objectives():
            yield from _matches(term)
