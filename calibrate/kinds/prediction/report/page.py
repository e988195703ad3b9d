"""A prediction's report.html."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from calibrate.core.wording import Table, as_table
from calibrate.kinds.prediction.doubts import inside_band
from calibrate.kinds.prediction.report.figures import MOST_PLOTS, sections
from calibrate.kinds.prediction.result import Prediction
from calibrate.kinds.prediction.scenarios import BASELINE, FACTOR
from calibrate.kinds.prediction.wording import observed_name, outcome_tables, summarize
from calibrate.report.page import render_report

_LONGEST_VALUE = 60


def render(result: Prediction) -> str:
    """The whole report."""
    request, drawn = result.notes["request"], {fan.output for fan in result.overview.fans}
    changes = {each["name"]: each["changes"] for each in request["scenarios"]}
    return render_report(
        result,
        summarize(result),
        "Prediction",
        function="predict",
        sections=sections(result),
        most_plots=MOST_PLOTS if len(drawn) > MOST_PLOTS else None,
        scenarios=[
            [n, _in_words(own)] for n, own in (changes | {BASELINE: request["fixed"]}).items()
        ],
        coverage=_coverage_table(result),
        others=outcome_tables(result)[1],
        settings={"runs": request["runs"], "scenarios": changes},
    )


def _in_words(changes: Mapping[str, Any]) -> str:
    values = {name: json.dumps(value, ensure_ascii=False) for name, value in changes.items()}
    for name, value in changes.items():
        if isinstance(value, dict) and value.keys() == {FACTOR}:
            values[name] = f"{value[FACTOR]} × each draw"
    short = {
        n: v if len(v) <= _LONGEST_VALUE else f"{v[:_LONGEST_VALUE]}…" for n, v in values.items()
    }
    return ", ".join(f"{name} = {value}" for name, value in short.items()) or "nothing"


def _coverage_table(result: Prediction) -> Table:
    columns: dict[str, list[str]] = {"series": [], "fitted rows in the band": [], "held out": []}
    for fan in (each for each in result.overview.fans if each.observed):
        series = result.reader.data[fan.output]
        inside = inside_band(result.reader, fan.output, *fan.bands[BASELINE][[0, -1]])
        parts = [part[np.isfinite(part)] for part in np.split(inside, [series["n_fitted"]])]
        cells = [f"{part.sum():,.0f} of {len(part):,}" * bool(len(part)) for part in parts]
        for column, cell in zip(
            columns.values(), [observed_name(result, fan.output), *cells], strict=True
        ):
            column.append(cell)
    return as_table(columns)
