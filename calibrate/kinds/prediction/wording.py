"""A prediction in words and tables, the same on the terminal and in the report."""

from __future__ import annotations

import math
from collections.abc import Sequence

from calibrate.core.wording import Summary, Table, as_table, spell
from calibrate.kinds.prediction.overview import Outcome, when
from calibrate.kinds.prediction.result import Prediction

MOST_OUTPUTS = 6
"""In the table that leads the terminal and the report."""


def summarize(result: Prediction) -> Summary:
    """The first outputs at their end and peak, and the chance of passing each limit."""
    outcomes, chances = result.overview.outcomes, result.overview.chances
    names = list(dict.fromkeys(each.output for each in outcomes))
    tables = [outcome_table([each for each in outcomes if each.output in names[:MOST_OUTPUTS]])]
    if chances:
        rows = [[limit, *map(_percent, own.values())] for limit, own in chances.items()]
        tables.append((["the chance of", *result.scenarios], rows))
    details = []
    if more := len(names[MOST_OUTPUTS:]):
        details.append(f"The report has {more:,} more output{'s' * (more > 1)}.")
    return Summary([table for table in tables if table[1]], _headline(result), details)


def outcome_table(outcomes: Sequence[Outcome]) -> Table:
    """A row for each, which names its quantity only where that changes."""
    titles = [_title(each) for each in outcomes]
    several = len({each.scenario for each in outcomes}) > 1
    return as_table(
        {
            "output": [t * (t != last) for t, last in zip(titles, ["", *titles], strict=False)],
            "scenario": [each.scenario * several for each in outcomes],
            "median": [_number(each.median, each.band) for each in outcomes],
            "95% band": [_span(each.band) for each in outcomes],
            "less the baseline": [_number(e.difference, e.difference_interval) for e in outcomes],
            "95% interval": [_span(each.difference_interval) for each in outcomes],
        }
    )


def _headline(result: Prediction) -> str:
    reader, count = result.reader, len(result.scenarios)
    runs = f"{reader.runs:,} run{'s' * (reader.runs > 1)}"
    runs = runs if result.finished else f"Some of {runs}"
    each = f" of each of {count} scenarios" * (count > 1)
    axis = reader.main_axis()
    end = when(axis, int(axis.times.argmax()), reader.calendar)
    sentence = f"{runs}{each}, at draws from a {result.notes['study']['from']['kind']}"
    sentence += f", to {end}." if end else "."
    if reader.observed and all(
        rows.times.max() <= reader.data_times(name).max() for name, rows in reader.observed.items()
    ):
        sentence += " They end with the data: to look ahead, run the model for longer with `fixed`."
    return sentence


def _title(outcome: Outcome) -> str:
    name = outcome.output + " as observed" * outcome.observed
    return f"{name}, {outcome.at}" if outcome.at else name


def _number(value: float | None, ends: tuple[float, float] | None) -> str:
    """With three digits, or enough to show a tenth of the interval."""
    if value is None or ends is None or math.isnan(value):
        return ""
    width, digits = ends[1] - ends[0], 3
    if value and 0 < width < math.inf:
        digits = min(max(digits, math.ceil(math.log10(abs(value) / width)) + 2), 12)
    return spell(value + 0.0, digits if width else 6)


def _span(ends: tuple[float, float] | None) -> str:
    if ends is None or not ends[0] < ends[1]:
        return ""
    return f"{_number(ends[0], ends)} to {_number(ends[1], ends)}"


def _percent(chance: float) -> str:
    """Never 0% or 100% by rounding."""
    if math.isnan(chance):
        return ""
    return "<1%" if 0 < chance < 0.01 else ">99%" if 0.99 < chance < 1 else f"{chance:.0%}"
