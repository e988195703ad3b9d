"""A fit's report.html."""

from __future__ import annotations

import itertools
import shlex
from typing import Any

import numpy as np

from calibrate.core.arrays import flatten
from calibrate.core.wording import Table, as_table, spell, spell_span
from calibrate.kinds.fit.observed import loss_in_words
from calibrate.kinds.fit.report.figures import MOST_SERIES, sections
from calibrate.kinds.fit.result import Result
from calibrate.kinds.fit.wording import score_table, summarize
from calibrate.report.page import render_report

_FEW = 5
"""Up to so many parameters can each have a column."""
_MOST_CORRELATIONS = 10
_MOST_SETS, _MOST_SET_COLUMNS = 10, 5


def render(result: Result) -> str:
    """The whole report."""
    about, study, budgets = (result.notes[key] for key in ("about", "study", "budgets"))
    source, summary = about["source"], summarize(result)
    return render_report(
        result,
        summary._replace(tables=summary.tables[:1]),  # the scores follow the plots
        "Fit",
        budgets=budgets,
        loss=loss_in_words(result.notes),
        sections=sections(result),
        how_to_read=_how_to_read(result) if result.scores else "",
        most_series=MOST_SERIES,
        scores=score_table(result),
        few=_FEW,
        correlations=_correlation_table(result.correlations),
        top=_top_tables(result),
        commands=[_command(source, study, budget) for budget in budgets] if source else [],
    )


def _how_to_read(result: Result) -> str:
    has_scatter = any(series.noise["family"] != "none" for series in result.observed)
    line, sources = "the model", ["the scatter that the loss implies"] * has_scatter
    if np.ptp(result.ensemble, axis=0).any():
        line = f"the mean of {len(result.ensemble):,} runs"
        sources.insert(0, "the differences between runs")
    words = f"The line is {line} at the best parameters."
    if sources:
        words += f" The bands should hold 50% and 95% of the data, given {' and '.join(sources)}."
    if any(series.holdout for series in result.observed):
        words += " Held-out points, beyond the dotted line, took no part in the fit."
    return words


def _correlation_table(correlations: dict[str, dict[str, float]]) -> Table:
    if len(correlations) <= _FEW:
        rows = [[name, *(f"{r:.2f}" for r in row.values())] for name, row in correlations.items()]
        return ["", *correlations], rows
    pairs = {(a, b): correlations[a][b] for a, b in itertools.combinations(correlations, 2)}
    strongest = sorted(pairs, key=lambda pair: -abs(pairs[pair]))[:_MOST_CORRELATIONS]
    return ["pair", "correlation"], [
        [" and ".join(pair), f"{pairs[pair]:.2f}"] for pair in strongest
    ]


def _top_tables(result: Result) -> list[Table]:
    """A row for each set; many parameters get a table of their own, with a row each."""
    sets, names = result.top(_MOST_SETS), result.space.elements
    header, rows = as_table(
        {
            "rank": [str(rank + 1) for rank in range(len(sets))],
            "cost": [spell(each.cost, 5) for each in sets],
            "95% interval": [
                spell_span(ends, 3) if ends and ends[0] < ends[1] else ""
                for ends in (each.interval for each in sets)
            ],
            "runs": [str(each.runs) for each in sets],
            "from": [each.source for each in sets],
        }
    )
    values = [[spell(value, 5) for value in flatten(each.params).values()] for each in sets]
    if len(names) <= _FEW:
        return [([*header, *names], [a + b for a, b in zip(rows, values, strict=True)])]
    columns = {f"rank {rank}": own for rank, own in enumerate(values[:_MOST_SET_COLUMNS], start=1)}
    return [(header, rows), as_table({"parameter": list(names), **columns})]


def _command(source: dict[str, str], study: dict[str, Any], budget: int) -> str:
    options = {
        "--optimizer": study["optimizer"]["name"],
        "--seed": study["seed"],
        "--budget": budget,
    }
    words = (str(word) for option in options.items() for word in option)
    return shlex.join(["calibrate", "run", source["name"], *words])
