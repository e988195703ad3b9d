"""A model's outputs as the data would show them, at times that go on beyond the data."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from objectives.base import Objective, ObjectiveError, Observed
from objectives.checks import finite
from objectives.comparison import Comparison
from objectives.match import Match
from objectives.points import Points
from objectives.selection import Selection
from objectives.series import Series
from objectives.settings import value_of
from objectives.weighted import WeightedSum


class Forecast:
    """The series of an objective's matches, continued at their own spacing.

    Args:
        objective: a Match, or a sum with some. Anything else has no series.
        until: the model time at which runs end. The series go on to that long after the origin.

    Attributes:
        observed: each series from its first row in the window, with warm-up, held-out and missing
            rows, and later ones. `values` is NaN where there are no data. There, `sd` and `trials`
            are the medians of the fitted rows. `Scatter(forecast.observed)` draws observations.
        parameters: as of an Objective.
    """

    def __init__(self, objective: Objective, until: float) -> None:
        until = finite("until", until)
        self.parameters = objective.parameters
        self._parts: list[tuple[Comparison, list[str]]] = []
        observed, start = [], 0
        for match in _matches(objective):
            for selection, fitted in zip(match.selections, match.observed(), strict=True):
                points = _continued(selection, until)
                # A fitted dispersion follows its series in the summary.
                noise, named = dict(fitted.noise), []
                if "column" in noise:
                    noise["column"], named = start + len(points), [noise["dispersion"]]
                observed.append(replace(selection.observed(points, start), noise=noise))
                self._parts.append((Comparison(selection, points, until), named))
                start += len(points) + len(named)
        self.observed: tuple[Observed, ...] = tuple(observed)

    def times_at(self, params: Mapping[str, Any]) -> np.ndarray | None:
        """The sorted model times at which a run at `params` must have its curves, if any."""
        times = [each.times_to_record(params) for each, _ in self._parts]
        return np.unique(np.concatenate(times)) if any(map(len, times)) else None

    def summarize(self, output: Any, params: Mapping[str, Any]) -> np.ndarray:
        """One run as a row with the `columns` of each series; NaN beyond the end of the run."""
        parts: list[Any] = [[]]
        for comparison, named in self._parts:
            parts += [comparison.predict(output, params), [value_of(n, params) for n in named]]
        return np.concatenate(parts)


def _matches(objective: Objective) -> Iterable[Match]:
    if isinstance(objective, Match):
        yield objective
    elif isinstance(objective, WeightedSum):
        for term in objective.objectives():
            yield from _matches(term)


def _continued(selection: Selection, until: float) -> Points:
    known, timeline, origin = selection.all_points, selection.timeline, selection.origin
    fitted = selection.points[: selection.n_fitted]
    stamps = np.concatenate([known.stamps, timeline.times_after(known.stamps, origin, until)])

    def padded(column: np.ndarray | None, of_fitted: np.ndarray | None) -> np.ndarray | None:
        if column is None or of_fitted is None:
            return None
        longer = np.r_[column, np.full(len(stamps) - len(column), np.nan)]
        return np.where(longer > 0, longer, np.median(of_fitted))

    points = replace(
        selection.points_at(stamps, Series(None, np.full(len(stamps), np.nan))),
        values=np.r_[known.values, np.full(len(stamps) - len(known), np.nan)],
        sd=padded(known.sd, fitted.sd),
        trials=padded(known.trials, fitted.trials),
    )
    if fitted.totals_before is None:
        points = points[points.edges[0] >= selection.start]
    else:
        points = points[selection.usable_rows[0] :].rises()
    points = points.placed(timeline, origin, selection.settings.measure == "counts")
    earliest = min(0.0, fitted.edges.min())
    points = points[(points.edges[0] >= earliest) & (points.edges[-1] <= until)]
    if not len(points):
        raise ObjectiveError(
            f"the runs end at model time {until:g}, before the first row of {selection.label}: "
            "run the model for longer"
        )
    return points
