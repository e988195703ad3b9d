"""A fit's result in words and tables, the same on the terminal and in the report."""

from __future__ import annotations

import math

from calibrate.core.arrays import flatten
from calibrate.core.wording import Summary, Table, as_table, spell, spell_range, spell_span
from calibrate.kinds.fit.result import Result
from calibrate.report.labels import series_names


def summarize(result: Result) -> Summary:
    """The parameters, their scores and their cost."""
    spent = f"{result.n_simulations:,} simulations of a budget of {result.notes['budgets'][-1]:,}."
    return Summary(
        [_parameter_table(result), *([score_table(result)] if result.scores else [])],
        _cost_sentence(result),
        [spent, *(result.notes["answer"] or {}).get("stopped", ())],
    )


def score_table(result: Result) -> Table:
    """A row for the fitted points of each series, and then one for any that were held out."""
    rows = []
    for name, parts in zip(series_names(result.observed), result.scores.values(), strict=False):
        for part, scores in parts.items():
            sizes = (spell(scores[key], 4) for key in ("rmse", "mae", "bias"))
            shares = (
                "" if math.isnan(scores[k]) else _efficiency(scores[k]) for k in ("nse", "kge")
            )
            title = f"{name} (held out)" if part == "holdout" else name
            rows.append([title, *sizes, *shares, f"{scores['coverage']:.0%}"])
    return ["series", "RMSE", "MAE", "bias", "NSE", "KGE", "coverage"], rows


def _efficiency(value: float) -> str:
    return f"{value:.3f}" if value > -10 else spell(value, 3)


def _cost_sentence(result: Result) -> str:
    """The cost, and what it rests on."""
    if not result.finished:
        return f"Best cost so far {spell(result.cost)}, not validated."
    answer = result.notes["answer"]
    if answer["deterministic"]:
        return f"Cost {spell(result.cost)}, exact: the seed has no effect."
    return (
        f"Cost {spell(result.cost, 5)}, 95% interval {spell_span(result.interval)}, "
        f"from {answer['finalists'][0]['runs']:,} fresh seeds."
    )


def _parameter_table(result: Result) -> Table:
    names, units = result.space.elements, result.notes["about"]["units"]
    columns = {
        "parameter": list(names),
        "best": [spell(value) for value in flatten(result.params).values()],
        "95% interval": [spell_span(result.param_intervals.get(name)) for name in names],
        "as good": [spell_span(result.tied_ranges.get(name), 3) for name in names],
        "searched": [spell_range(span) for span in names.values()],
        "unit": [units.get(name.partition("[")[0], "") for name in names],
    }
    return as_table(columns)
