"""What to call a series and its values in plots and tables."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

import numpy as np

from objectives.base import Observed
from objectives.curves import typical_gap

_OF_A_TOTAL = re.compile(r"^(cumulative|cumul|cum|total|new)[_ ]|[_ ](cumulative|cum|total)$", re.I)
_SECONDS = {"year": 31_557_600, "month": 2_629_800, "week": 604_800, "day": 86_400, "hour": 3600}
_CALENDAR_SLACK = 0.08
"""February is this much shorter than the mean month."""


def series_name(series: Observed) -> str:
    """The data's own name, or else the output's. Counts never go by the name of their total."""
    are_rises = series.first_total is not None
    if series.measure != "counts" or (series.label != series.output and not are_rises):
        return series.label
    if series.label != series.output:
        return f"{_OF_A_TOTAL.sub('', series.label)}, new counts"
    condition, dot, name = series.output.rpartition(".")
    return f"{condition}{': ' * bool(dot)}new {_OF_A_TOTAL.sub('', name)}"


def series_names(observed: Sequence[Observed]) -> list[str]:
    """A name for each, with the output's wherever two would be alike."""
    names = list(map(series_name, observed))
    return [
        name if names.count(name) == 1 else f"{name} ({series.output}, series {number})"
        for number, (name, series) in enumerate(zip(names, observed, strict=True), start=1)
    ]


def value_label(series: Observed, units: Mapping[str, str]) -> str:
    """The title of the axis of values."""
    if series.trials is not None:
        return "positives"
    unit = units.get(series.output)
    if series.measure == "counts":
        return f"{unit or 'count'} per {_period(series, units)}"
    name = "total so far" if series.measure == "cumulative" else series.output.rpartition(".")[2]
    return f"{name} ({unit})" if unit else name


def _period(series: Observed, units: Mapping[str, str]) -> str:
    if series.period is None:
        return "interval"
    if series.dates and np.ptp(series.time):
        dates = np.array(series.dates, dtype="datetime64[s]").astype(float)
        seconds = series.period * typical_gap(dates) / typical_gap(series.time)
        for name, length in _SECONDS.items():
            if abs(seconds / length - 1) <= _CALENDAR_SLACK:
                return name
        return f"{seconds / _SECONDS['day']:.3g} days" if seconds > _SECONDS["day"] else "interval"
    unit = units.get("time") or "units of time"
    return (
        re.sub(r"s\b", "", unit, count=1) if series.period == 1 else f"{series.period:.3g} {unit}"
    )
