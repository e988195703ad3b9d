"""A prediction in words and tables, the same on the terminal and in the report."""

from __future__ import annotations

import math
from collections.abc import Sequence

from calibrate.core.wording import Summary, Table, as_table, spell
from calibrate.kinds.prediction.overview import Outcome, when
from calibrate.kinds.prediction.result import Prediction
from calibrate.report.labels import series_names
from objectives.base import Observed

MOST_ROWS = 18
"""In the tables that lead the terminal and the report."""

_NEGLIGIBLE = 1e-3
"""Of a band that holds 0, or, for a band's end, of the median. A figure this small, such as a count
of 0 plus scatter, is shown as 0."""


def summarize(result: Prediction) -> Summary:
    """The first outputs at their end and peak, and the chance of passing each limit."""
    (tables, others), chances = outcome_tables(result), result.overview.chances
    if chances:
        rows = [[limit, *map(_percent, own.values())] for limit, own in chances.items()]
        tables.append((["the chance of", *result.scenarios], rows))
    return Summary(tables, _headline(result), ["The report has more outputs."] if others else [])


def outcome_tables(result: Prediction) -> tuple[list[Table], list[Table]]:
    """Those that lead, and the others. With several scenarios, each quantity has its own."""
    outcomes, size = result.overview.outcomes, len(result.scenarios)
    lead = max(MOST_ROWS // size, 1) * size

    def tables(part: Sequence[Outcome]) -> list[Table]:
        if size == 1:
            return [_table("output", [_title(result, e) for e in part], part)] if part else []
        groups = (part[start : start + size] for start in range(0, len(part), size))
        return [_table(_title(result, each[0]), result.scenarios, each) for each in groups]

    return tables(outcomes[:lead]), tables(outcomes[lead:])


def observed_name(result: Prediction, name: str) -> str:
    """What the data call a series."""
    series = [Observed.from_json(each["for_labels"]) for each in result.reader.data.values()]
    return dict(zip(result.reader.data, series_names(series), strict=True))[name]


def _table(title: str, names: Sequence[str], outcomes: Sequence[Outcome]) -> Table:
    header, rows = as_table(
        {
            "": names,
            "median": [_number(each.median, each.band) for each in outcomes],
            "95% band": [_span(each.median, each.band) for each in outcomes],
            "less the baseline": [_number(e.difference, e.difference_interval) for e in outcomes],
            "95% interval": [_span(e.difference, e.difference_interval) for e in outcomes],
        }
    )
    return [title, *header[1:]], rows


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


def _title(result: Prediction, outcome: Outcome) -> str:
    name = outcome.output
    name = f"{observed_name(result, name)} as observed" if outcome.observed else name
    return f"{name}, {outcome.at}" if outcome.at else name


def _number(value: float | None, ends: tuple[float, float] | None) -> str:
    """With three digits, or enough to show a tenth of the interval."""
    if value is None or ends is None or math.isnan(value):
        return ""
    width, digits = ends[1] - ends[0], 3
    if ends[0] <= 0 <= ends[1] and abs(value) < _NEGLIGIBLE * width < math.inf:
        value = 0.0
    if value and 0 < width < math.inf:
        digits = min(max(digits, math.ceil(math.log10(abs(value) / width)) + 2), 12)
    return spell(value + 0.0, digits if width else 6)


def _span(median: float | None, ends: tuple[float, float] | None) -> str:
    if median is None or ends is None or not ends[0] < ends[1]:
        return ""
    shown = (0.0 if abs(end) < _NEGLIGIBLE * abs(median) < math.inf else end for end in ends)
    return " to ".join(_number(end, ends) for end in shown)


def _percent(chance: float) -> str:
    """Never 0% or 100% by rounding."""
    if math.isnan(chance):
        return ""
    return "<1%" if 0 < chance < 0.01 else ">99%" if 0.99 < chance < 1 else f"{chance:.0%}"
