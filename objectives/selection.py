"""Chooses the rows of each series that are fitted and held out, and fixes model time 0."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from objectives.base import ObjectiveError, Observed
from objectives.checks import output_name
from objectives.points import Points
from objectives.series import Series, spell
from objectives.settings import Settings, by_output
from objectives.tables import as_series
from objectives.timeline import Timeline


class Selection:
    """The rows of one series that count: `points`, of which the first `n_fitted` are fitted."""

    def __init__(
        self, output: str, data: Any, settings: Settings, timeline: Timeline, independent: bool
    ) -> None:
        """If the loss needs `independent` points, cumulative totals are compared by their rises."""
        series, self.warnings = as_series(data, output)
        has_dated_index = series.is_dated and series is not data
        if has_dated_index and any(isinstance(end, Real) for end in timeline.window or ()):
            series = Series(None, data)
            self.warnings.append(
                f"The window counts rows, so the dates of {output} are not used, and it is paired "
                "row for row. Give the window as dates to compare by time."
            )
        if series.has_periods:
            timeline = replace(timeline, stamp="start")
        self.output, self.series, self.settings, self.timeline = output, series, settings, timeline
        self.label = series.name or output
        self.notes = [f"Read {self.label}: {series.extent}.", *series.notes]
        if series.by_position and (settings.measure != "level" or settings.moves_time):
            need = "shift and delay" if settings.measure == "level" else settings.measure
            raise ObjectiveError(f"{self.label} has no times, which {need} need")

        times = timeline.times_of(series)
        self.drops_clock = series.is_dated and bool((times != series.time).any())
        if self.drops_clock:
            self.notes.append(f"{self.label} has one row a day, so clock times are set aside.")
        inside = timeline.in_window(times)
        usable = self._usable(times, inside)
        self.all_points = self.points_at(times, series)
        self.start = self.all_points.edges[0, inside].min()
        """In the data's time. Rows with missing values count, so that they move nothing."""
        self.points = self.all_points[usable]
        self.usable_rows = self.points.rows
        has_own_errors = series.sd is not None or series.trials is not None
        if settings.measure == "cumulative" and independent and not has_own_errors:
            self._take_rises()

    def points_at(self, times: np.ndarray, series: Series) -> Points:
        """Every row of `series`, whose `times` are as the timeline gives them."""
        edges = times[None]
        if self.settings.measure == "counts":
            edges = self.timeline.intervals(times, self.settings.period)
        return Points(np.arange(len(times)), times, edges, series.values, series.sd, series.trials)

    def place(self, origin: Any) -> None:
        """Fix the model times, once the origin that all series share is known."""
        self.origin = origin
        unplaced, are_counts = self.points, self.settings.measure == "counts"
        self.points = unplaced.placed(self.timeline, origin, are_counts)
        edges = self.points.edges
        if self.settings.warmup:
            self._drop_warmup()
        elif edges.min() < 0 and (self.series.is_dated or self.points.stamps[0] >= origin):
            what = "interval" if len(edges) == 2 else "row"
            raise ObjectiveError(
                f"the first {what} of {self.label} starts at {spell(unplaced.edges.min())}, before "
                f"the model's time 0 at {spell(origin)}: set an earlier origin, or a later window"
            )
        self.n_fitted = len(self.points) if self.settings.holdout is None else self._hold_out()
        if are_counts:
            shortest, longest = (f"{f(edges[1] - edges[0]):.6g}" for f in (np.min, np.max))
            length = shortest if shortest == longest else f"{shortest} to {longest}"
            self.notes.append(
                f"Each count of {self.label} covers {length} in model time, and is stamped with "
                f"the {self.timeline.stamp} of that interval."
            )

    def observed(self, points: Points, start: int) -> Observed:
        """Some of the points, whose model values stand in a summary from the column `start`."""
        before = points.totals_before
        return Observed(
            self.output,
            self.label,
            self.timeline.model_time(points.stamps, self.origin),
            points.values,
            slice(start, start + len(points)),
            tuple(map(spell, points.stamps)) if self.series.is_dated else None,
            float(self.settings.weights),
            measure=self.settings.measure if before is None else "counts",
            sd=points.sd,
            trials=points.trials,
            first_total=None if before is None else float(before[0]),
            period=points.period(),
        )

    def describe(self) -> dict[str, Any]:
        fitted, held_out = self.points[: self.n_fitted], self.points[self.n_fitted :]
        by_position = self.series.by_position
        described = {"output": self.output, **fitted.describe(by_position)}
        described |= self.settings.describe()
        return described | ({"holdout": held_out.describe(by_position)} if len(held_out) else {})

    def _usable(self, times: np.ndarray, inside: np.ndarray) -> np.ndarray:
        usable = inside & ~np.isnan(self.series.values)
        if (trials := self.series.trials) is not None:
            self.notes.append(f"{self.label} is compared with the output times its trials.")
            if untested := int((usable & ~(trials > 0)).sum()):
                self.notes.append(
                    f"{untested} rows of {self.label} have no trials, and are skipped."
                )
            usable &= trials > 0
        if not usable.any():
            raise ObjectiveError(
                f"{self.label} has no values to fit: its rows run from {spell(times[0])} to "
                f"{spell(times[-1])}; check the column and the window"
            )
        if not inside.all():
            self.notes.append(
                f"The window keeps {inside.sum()} of the {len(times)} rows of {self.label}."
            )
        return usable

    def _take_rises(self) -> None:
        if len(self.points) < 2:
            raise ObjectiveError(f"{self.label} has one total: a likelihood needs two or more")
        self.points = self.points.rises()
        self.notes.append(
            f"A likelihood needs independent counts, so the {len(self.points)} rises of "
            f"{self.label} are fitted in place of its totals."
        )

    def _drop_warmup(self) -> None:
        starts, warmup = self.points.edges[0], self.settings.warmup
        scored = starts >= warmup * (1 - 1e-12)  # A change of unit may round a time down.
        if not scored.any():
            raise ObjectiveError(
                f"warmup = {warmup:g} leaves nothing of {self.label}, whose last row is at model "
                f"time {starts[-1]:g}: shorten it, or check unit"
            )
        self.notes.append(f"The warm-up leaves {(~scored).sum()} rows of {self.label} unscored.")
        self.points = self.points[scored]

    def _hold_out(self) -> int:
        stamps = self.points.stamps
        first = self.timeline.option("holdout", self.settings.holdout, self.series.is_dated)
        fitted = int((stamps < first).sum())
        if not fitted:
            raise ObjectiveError(
                f"holdout = {spell(first)} leaves nothing of {self.label} to fit, as its scored "
                f"rows start at {spell(stamps[0])}: give a later one"
            )
        self.notes.append(
            f"{len(stamps) - fitted} rows of {self.label}, from {spell(first)} on, are held out."
        )
        return fitted


def select(series: Any, timeline: Timeline, independent: bool, **options: Any) -> list[Selection]:
    """A selection for each series, all placed on one origin. `options` are those of Settings."""
    if hasattr(series, "iloc") and hasattr(series, "columns"):
        series = dict((series.set_index("time") if "time" in list(series) else series).items())
    if not isinstance(series, Mapping) or not series:
        raise ObjectiveError("name the output that each series is to match: {'infected': series}")
    series = _with_conditions(series)
    for option, value in options.items():
        if isinstance(value, Mapping):
            options[option] = by_output(option, value, series)
    selections = []
    for name, data in series.items():
        own = {
            option: value[name] if isinstance(value, Mapping) else value
            for option, value in options.items()
            if not isinstance(value, Mapping) or name in value
        }
        for option in own.keys() & {"period", "shift", "delay", "warmup"}:
            own[option] = timeline.length(own[option])
        selections.append(
            Selection(output_name(name), data, Settings(**own), timeline, independent)
        )
    _place(selections, timeline)
    asked = [each for each in selections if each.settings.holdout is not None]
    if asked and all(each.n_fitted == len(each.points) for each in asked):
        raise ObjectiveError(
            f"holdout = {asked[0].settings.holdout} holds out nothing, as {asked[0].label} ends at "
            f"{spell(asked[0].points.stamps[-1])}: give an earlier one, or check the window"
        )
    return selections


def _with_conditions(series: Mapping[Any, Any]) -> dict[Any, Any]:
    """{"cases": {"north": a, "south": b}} as {"north.cases": a, "south.cases": b}."""
    flat: dict[Any, Any] = {}
    for output, data in series.items():
        named = {output: data}
        if isinstance(data, dict) and data and not any(map(np.isscalar, data.values())):
            named = {f"{condition}.{output}": own for condition, own in data.items()}
        for name in named.keys() & flat.keys():
            raise ObjectiveError(f"{name!r} is matched twice: remove one of its series")
        flat |= named
    return flat


def _place(selections: list[Selection], timeline: Timeline) -> None:
    dated = [each for each in selections if each.series.is_dated]
    first: Any = min((each.start for each in dated), default=None)
    for each in selections:
        if timeline.origin is None or each.series.by_position:
            each.place(first if each.series.is_dated else 0.0)
        else:
            each.place(timeline.option("origin", timeline.origin, each.series.is_dated))
    if timeline.origin is None and dated:
        selections[-1].notes.append(f"No origin is set, so model time 0 is {spell(first)}.")
        if (earliest := min(each.all_points.edges.min() for each in dated)) < first:
            selections[-1].warnings.append(
                f"No origin is set, so the window moves model time 0 from {spell(earliest)}, where "
                f"the data start, to {spell(first)}. Set origin to the date at which the model "
                "starts."
            )
