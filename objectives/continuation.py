"""The rows that a series would have if it went on at its own spacing."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from objectives.base import ObjectiveError
from objectives.curves import TIME_TOLERANCE
from objectives.points import Points
from objectives.selection import Selection
from objectives.series import Series
from objectives.timeline import MOST_LATER_ROWS


def continued(selection: Selection, until: float, from_the_start: bool) -> Points:
    """Its own rows, missing ones too, and later ones to model time `until`.

    `from_the_start` adds earlier ones, back to time 0. Where there are no data, `values` is NaN,
    and `sd` and `trials` are the medians of the fitted rows.
    """
    known, timeline, origin = selection.all_points, selection.timeline, selection.origin
    fitted, settings = selection.points[: selection.n_fitted], selection.settings
    are_rises = fitted.totals_before is not None
    stamps = np.concatenate([known.stamps, timeline.times_after(known.stamps, origin, until)])
    earlier = _times_before(selection, stamps) if from_the_start and not are_rises else stamps[:0]
    stamps = np.concatenate([earlier, stamps])
    blanks = (len(earlier), len(stamps) - len(earlier) - len(known))

    def padded(column: np.ndarray) -> np.ndarray:
        return np.pad(column.astype(float), blanks, constant_values=np.nan)

    def typical(column: np.ndarray | None, of_fitted: np.ndarray | None) -> np.ndarray | None:
        if column is None or of_fitted is None:
            return None
        return np.where(padded(column) > 0, padded(column), np.median(of_fitted))

    points = replace(
        selection.points_at(stamps, Series(None, np.full(len(stamps), np.nan))),
        values=padded(known.values),
        sd=typical(known.sd, fitted.sd),
        trials=typical(known.trials, fitted.trials),
    )
    if are_rises:
        points = points[selection.usable_rows[0] :].rises()
    points = points.placed(timeline, origin, settings.measure == "counts")
    earliest = min(0.0, fitted.edges.min())
    if from_the_start:
        points = points[timeline.model_time(points.stamps, origin) >= earliest]
        if not settings.moves_time:  # Nothing is counted before the model starts.
            points = replace(points, edges=np.maximum(points.edges, earliest))
    points = points[points.edges[-1] <= until + TIME_TOLERANCE * abs(until)]
    if not len(points):
        raise ObjectiveError(
            f"the runs end at model time {until:g}, before the first row of {selection.label}: "
            "run the model for longer"
        )
    return points


def _times_before(selection: Selection, stamps: np.ndarray) -> np.ndarray:
    """Times that lead up to `stamps` from time 0, if those have a regular step."""
    distinct = np.unique(stamps)
    time = selection.timeline.model_time(distinct, selection.origin)
    if len(time) < 3:  # Two dates may be a month apart.
        return stamps[:0]
    shortest = int(np.diff(time).argmin())
    steps = np.diff(time) / (time[shortest + 1] - time[shortest])
    count = math.floor(time[0] / (time[shortest + 1] - time[shortest]) + TIME_TOLERANCE)
    if not np.allclose(steps, steps.round(), rtol=0, atol=1e-6) or count > MOST_LATER_ROWS:
        return stamps[:0]
    earlier = distinct[0] - np.diff(distinct)[shortest] * np.arange(count, 0, -1)
    if stamps.dtype == float:  # Steps of 0.1 back from 0.3 should reach 0 and not pass it.
        return earlier.round(12 - math.ceil(math.log10(np.abs(distinct).max()))) + 0.0
    return earlier
