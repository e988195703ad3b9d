"""A fit's report.html."""

from __future__ import annotations

import shlex
from typing import Any

from calibrate.core.arrays import flatten
from calibrate.core.wording import spell, spell_span
from calibrate.kinds.fit.report.figures import sections
from calibrate.kinds.fit.result import Result
from calibrate.kinds.fit.wording import summarize
from calibrate.report.page import render_report


def render(result: Result) -> str:
    """The whole report."""
    about, study, budgets = (result.notes[key] for key in ("about", "study", "budgets"))
    source = about["source"]
    return render_report(
        result,
        summarize(result),
        "Fit",
        budgets=budgets,
        runs=len(result.ensemble),
        sections=sections(result),
        correlations=[
            [name, *(f"{value:.2f}" for value in row.values())]
            for name, row in result.correlations.items()
        ],
        top=_top_table(result),
        commands=[_command(source, study, budget) for budget in budgets] if source else [],
    )


def _top_table(result: Result) -> tuple[list[str], list[list[Any]]]:
    rows = [
        [
            *(rank, spell(each.cost, 5), spell_span(each.interval, 3), each.runs, each.source),
            *(spell(value, 5) for value in flatten(each.params).values()),
        ]
        for rank, each in enumerate(result.top(10), start=1)
    ]
    return ["rank", "cost", "95% interval", "runs", "from", *result.space.elements], rows


def _command(source: dict[str, str], study: dict[str, Any], budget: int) -> str:
    options = {
        "--optimizer": study["optimizer"]["name"],
        "--seed": study["seed"],
        "--budget": budget,
    }
    words = (str(word) for option in options.items() for word in option)
    return shlex.join(["calibrate", "run", source["name"], *words])
