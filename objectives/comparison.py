"""One observed series set against one output of the model."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from objectives.base import ObjectiveError, Observed
from objectives.checks import cure, one_of, output_name, positive
from objectives.outputs import curve, sample
from objectives.series import Series, as_time, spell
from objectives.timeline import Timeline

MEASURES = ("level", "counts", "cumulative")
DIGITS = 12
"""The significant digits of an interval's edges that are more than rounding error."""
LARGEST_FALL = 0.25
"""A curve that loses more than this share of its range is no running total."""


@dataclass(frozen=True)
class Settings:
    """The options that can differ from series to series. See `Match` for their meaning."""

    weights: float = 1.0
    measure: str = "level"
    period: float | str | None = None
    increments: bool = False
    reporting: float | str = 1.0
    interpolation: str = "cubic"

    def __post_init__(self) -> None:
        positive("weights", self.weights)
        one_of("measure", self.measure, MEASURES)
        one_of("interpolation", self.interpolation, ("cubic", "previous"))
        if not isinstance(self.reporting, str):
            positive("reporting", self.reporting)
        if isinstance(self.period, str):
            one_of("period", self.period, ("between_rows",))
        if self.period is not None and self.measure != "counts":
            raise ObjectiveError("period is the interval of a count: set measure = 'counts' too")
        if self.increments and self.measure == "level":
            raise ObjectiveError("increments are added up: set measure = 'counts' or 'cumulative'")


class Comparison:
    """Knows which points count, when they fall in model time, and what the model says there."""

    def __init__(
        self, output: str, series: Series, settings: Settings, timeline: Timeline, independent: bool
    ) -> None:
        """If the loss needs `independent` points, cumulative totals are compared by their rises."""
        self.output, self.settings = output, settings
        self.label = series.name or output
        self.is_dated = series.is_dated
        self.notes = [f"Read {self.label}: {series.extent}.", *series.notes]
        self._timeline, self._length = timeline, len(series)
        self.by_position = series.by_position
        self._order_is_unclear = series.was_reordered and not series.is_dated
        if series.by_position and settings.measure != "level":
            raise ObjectiveError(f"{self.label} has no times, which {settings.measure} need")

        times = timeline.times_of(series)
        if (times != series.time).any():
            self.notes.append(f"{self.label} has one row a day, so clock times are set aside.")
        self._all_stamps = times
        self._rows = self._rows_in_use(times, series.values)
        self.stamps, self.values = times[self._rows], series.values[self._rows]
        self.edges = self.stamps[None]
        """In the data's time: one row of instants, or two of the starts and ends of intervals."""
        if settings.measure == "counts":
            self.edges = timeline.intervals(times, settings.period)[:, self._rows]
        elif settings.measure == "cumulative" and independent:
            self._take_rises()

    def place(self, origin: Any) -> None:
        """Fix the model times, once the origin that all series share is known."""
        self._origin = origin
        edges = self._timeline.model_time(self.edges, origin)
        if self.settings.measure == "counts":
            # Rounding makes one interval's end the next one's start, and keeps 0 from being -1e-17.
            decimals = DIGITS - math.ceil(math.log10(np.abs(edges).max()))
            edges = np.minimum(edges.round(decimals) + 0.0, edges.max())
        self.time = self._timeline.model_time(self.stamps, origin)
        if edges.min() < 0 and (self.is_dated or self.time[0] >= 0):
            what = "interval" if len(edges) == 2 else "row"
            raise ObjectiveError(
                f"the first {what} of {self.label} starts at {spell(self.edges.min())}, before the "
                f"model's time 0 at {spell(origin)}: set an earlier origin, or a later window"
            )
        times, where = np.unique(edges, return_inverse=True)
        self.times = None if self.by_position else times
        self._where = where.reshape(edges.shape)
        if self.settings.measure == "counts":
            shortest, longest = (f"{f(edges[1] - edges[0]):.6g}" for f in (np.min, np.max))
            length = shortest if shortest == longest else f"{shortest} to {longest}"
            self.notes.append(
                f"Each count of {self.label} covers {length} in model time, and is stamped with "
                f"the {self._timeline.stamp} of that interval."
            )

    def times_to_record(self) -> np.ndarray:
        """The times needed, and for levels those of the earlier rows that are skipped.

        An output such as "new cases since the last recorded time" then still spans one row.
        """
        if self.times is None:
            return np.empty(0)
        if self.settings.measure != "level":
            return self.times
        rows = self._timeline.model_time(self._all_stamps, self._origin)
        return np.union1d(self.times, rows[(rows >= 0) & (rows < self.times[-1])])

    def predict(self, output: Any, params: Mapping[str, Any]) -> np.ndarray:
        """The model's counterpart of each observed value."""
        values = curve(output, self.output)
        if self.times is None or "time" not in output:
            predicted = self._row_for_row(values)
        else:
            predicted = self._at_times(curve(output, "time"), values, self.times)
        reporting = self.settings.reporting
        return predicted * (params[reporting] if isinstance(reporting, str) else reporting)

    def observed(self, start: int) -> Observed:
        dates = tuple(map(spell, self.stamps)) if self.is_dated else None
        columns = slice(start, start + len(self.values))
        weight = float(self.settings.weights)
        return Observed(self.output, self.label, self.time, self.values, columns, dates, weight)

    def describe(self) -> dict[str, Any]:
        times = self._rows if self.times is None else self.times[self._where]
        digest = hashlib.sha256(times.astype("<f8").tobytes() + self.values.astype("<f8").tobytes())
        reporting = self.settings.reporting
        return {
            "output": self.output,
            "points": len(self.values),
            "data": digest.hexdigest()[:16],
            "weight": float(self.settings.weights),
            "measure": self.settings.measure,
            "increments": bool(self.settings.increments),
            "reporting": reporting if isinstance(reporting, str) else float(reporting),
            "interpolation": self.settings.interpolation,
        }

    def _rows_in_use(self, times: np.ndarray, values: np.ndarray) -> np.ndarray:
        inside = self._timeline.in_window(times)
        rows = np.flatnonzero(inside & ~np.isnan(values))
        if not len(rows):
            raise ObjectiveError(
                f"{self.label} has no values to fit: its rows run from {spell(times[0])} to "
                f"{spell(times[-1])}; check the column and the window"
            )
        if not inside.all():
            self.notes.append(
                f"The window keeps {inside.sum()} of the {len(times)} rows of {self.label}."
            )
        return rows

    def _take_rises(self) -> None:
        if len(self.values) < 2:
            raise ObjectiveError(f"{self.label} has one total: a likelihood needs two or more")
        self.edges = np.array([self.stamps[:-1], self.stamps[1:]])
        self.stamps, self.values = self.stamps[1:], np.diff(self.values)
        self.notes.append(
            f"A likelihood needs independent counts, so the {len(self.values)} rises of "
            f"{self.label} are fitted in place of its totals."
        )

    def _row_for_row(self, values: np.ndarray) -> np.ndarray:
        problem = None
        if len(values) not in (self._length, len(self._rows)):
            problem = f"has {len(values)} values for the {self._length} rows of {self.label}"
        elif not self._needs_no_conversion():
            problem = f"cannot be turned into {self.settings.measure}"
        elif self._order_is_unclear:
            problem = f"may not be in the order of {self.label}, whose rows were sorted by time"
        if problem is None:
            return values[self._rows] if len(values) == self._length else values
        cure = "return a 'time' output as well, or one value for each row of data without times"
        if self.by_position:
            cure = "return one value for each row"
        raise ObjectiveError(f"the output {self.output!r} {problem}: {cure}")

    def _needs_no_conversion(self) -> bool:
        if self.settings.measure == "counts":
            return self.settings.increments
        return len(self.edges) == 1 and not self.settings.increments

    def _at_times(self, time: np.ndarray, values: np.ndarray, wanted: np.ndarray) -> np.ndarray:
        if len(time) != len(values):
            raise ObjectiveError(
                f"the output {self.output!r} has {len(values)} values, but 'time' has {len(time)}: "
                "name a curve with one value for each time"
            )
        if self.settings.increments:
            values = np.cumsum(values)
            if len(time) > 1:  # The first step's events came before its time as well.
                time, values = np.r_[2 * time[0] - time[1], time], np.r_[0.0, values]
        elif self.settings.measure != "level":
            self._require_running_total(values)
        hold = self.settings.interpolation == "previous"
        at_edges = sample(time, values, wanted, hold)[self._where]
        return at_edges[0] if len(at_edges) == 1 else at_edges[1] - at_edges[0]

    def _require_running_total(self, values: np.ndarray) -> None:
        highest = values.max()
        if highest - values[-1] > LARGEST_FALL * (highest - values.min()) + 1e-6 * abs(highest):
            raise ObjectiveError(
                f"the output {self.output!r} falls, so it is not the running total that measure = "
                f"{self.settings.measure!r} needs: name one, or set increments if it holds each "
                "step's new events"
            )


def compare(
    series: Any, timeline: Timeline, independent: bool, notes: list[str], **options: Any
) -> list[Comparison]:
    """A comparison for each series, all placed on one origin. `options` are those of Settings."""
    if not isinstance(series, Mapping) or not series:
        raise ObjectiveError("name the output that each series is to match: {'infected': series}")
    for option, value in options.items():
        for name in value if isinstance(value, Mapping) else ():
            if name not in series:
                raise ObjectiveError(f"{option} names {name!r}, not matched: {cure(name, series)}")
    comparisons = []
    for name, data in series.items():
        own = {
            option: value[name] if isinstance(value, Mapping) else value
            for option, value in options.items()
            if not isinstance(value, Mapping) or name in value
        }
        data = data if isinstance(data, Series) else Series(None, data)
        comparisons.append(
            Comparison(output_name(name), data, Settings(**own), timeline, independent)
        )
    first = min((each.edges.min() for each in comparisons if each.is_dated), default=None)
    if timeline.origin is None and first is not None:
        notes.append(f"No origin is set, so model time 0 is {spell(first)}.")
    for each in comparisons:
        if timeline.origin is None or each.by_position:
            each.place(first if each.is_dated else 0.0)
        else:
            each.place(as_time("origin", timeline.origin, each.is_dated))
    return comparisons
