"""The figures of a prediction that its summary, JSON and plots show."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from calibrate.core.errors import InputError
from calibrate.core.wording import spell
from calibrate.kinds.prediction.axes import NUMBER, POSITION, Axis
from calibrate.kinds.prediction.bands import quantiles
from calibrate.kinds.prediction.limits import Limit
from calibrate.kinds.prediction.reading import Reader
from calibrate.kinds.prediction.scenarios import BASELINE

SHARES = (0.025, 0.25, 0.5, 0.75, 0.975)


class Fan(NamedTuple):
    """The quantiles of one output at SHARES (rows) and each time, by scenario."""

    output: str
    observed: bool
    axis: Axis
    bands: dict[str, np.ndarray]
    differences: dict[str, np.ndarray]


class Outcome(NamedTuple):
    """One number of each run in a scenario: its median and 95% band, and those of its change."""

    output: str
    observed: bool
    at: str
    """The word "peak", a time or a date; empty for an output that is one number."""
    scenario: str
    median: float
    band: tuple[float, float]
    difference: float | None
    difference_interval: tuple[float, float] | None


class Overview(NamedTuple):
    """Outputs that are matched or have a limit come first. One that is constant is left out."""

    fans: list[Fan]
    outcomes: list[Outcome]
    chances: dict[str, dict[str, float]]
    """By limit and scenario."""


def overview(reader: Reader, limits: Mapping[str, Sequence[Any]]) -> Overview:
    """Go through every output once, and through each scenario's differences."""
    first = [*(series["output"] for series in reader.data.values()), *limits]
    states = sorted(reader.states, key=lambda name: name not in first)
    found = Overview([], [], {})
    for output, observed in [(n, True) for n in reader.observed] + [(n, False) for n in states]:
        fan, numbers = _survey(reader, output, observed)
        every = np.concatenate(list(fan.bands.values()), axis=None)
        if output in first or fan.axis.kind == NUMBER or len(np.unique(every)) > 1:
            found.fans.append(fan)
            found.outcomes.extend(_outcomes(fan, numbers))
    for output, options in limits.items():
        limit = Limit(*options)
        with suppress(InputError):  # a run that was stopped because of this very limit
            chances = {name: reader.chance(output, name, limit) for name in reader.keys}
            found.chances[limit.in_words(output)] = chances
    return found


def when(axis: Axis, column: int, calendar: Mapping[str, Any] | None) -> str:
    """One column's date, time or position in words."""
    if (dates := axis.dates(calendar)) is not None:
        return str(dates[column]).removesuffix(".000000").removesuffix("T00:00:00")
    if axis.kind == NUMBER:
        return ""
    time = axis.as_given()[column]
    return f"{'position' if axis.kind == POSITION else 'time'} {spell(time)}"


def _survey(reader: Reader, output: str, observed: bool) -> tuple[Fan, dict[str, Any]]:
    """The fan, and by name and scenario the numbers of each run: its last value, and its peak."""
    fan = Fan(output, observed, reader.axis(output, observed), {}, {})
    ends, peaks, has_peak = {}, {}, False
    for scenario in reader.keys:
        table = reader.table(output, scenario, observed)
        if scenario == BASELINE:  # The last time that all its runs reach serves every scenario.
            gaps = np.isnan(table).sum(axis=0)
            first, last = np.flatnonzero(gaps == gaps.min())[[0, -1]]
        ends[scenario], peaks[scenario] = table[:, last].copy(), np.fmax.reduce(table, axis=1)
        has_peak |= (peaks[scenario] > np.fmax(table[:, first], ends[scenario])).any()
        fan.bands[scenario] = quantiles(table, SHARES)
        del table
        if scenario != BASELINE and not observed:
            fan.differences[scenario] = quantiles(
                reader.differences(output, scenario, False), SHARES
            )
    numbers = {when(fan.axis, last, reader.calendar): ends}
    return fan, numbers | ({"peak": peaks} if has_peak and not observed else {})


def _outcomes(fan: Fan, numbers: Mapping[str, Mapping[str, np.ndarray]]) -> Iterator[Outcome]:
    for at, values in numbers.items():
        for scenario, own in values.items():
            with np.errstate(invalid="ignore"):
                change = (None, None) if scenario == BASELINE else _middle(own - values[BASELINE])
            yield Outcome(fan.output, fan.observed, at, scenario, *_middle(own), *change)


def _middle(values: np.ndarray) -> tuple[float, tuple[float, float]]:
    low, _, median, _, high = quantiles(values[:, None].copy(), SHARES)[:, 0].tolist()
    return median, (low, high)
