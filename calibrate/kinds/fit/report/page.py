"""A fit's report.html, and its short form for notebooks."""

from __future__ import annotations

import json
import shlex
from pathlib import PurePath
from typing import TYPE_CHECKING, Any

from calibrate.core.wording import cost_sentence, parameter_table, spell, spell_span
from calibrate.report.failures import describe_failures
from calibrate.report.page import render_page

if TYPE_CHECKING:
    from calibrate.kinds.fit.result import Result


def render_summary(result: Result) -> str:
    """The answer and the warnings, as a fragment of a page."""
    return render_page("answer.html", **_answer(result))


def render(result: Result) -> str:
    """The whole report."""
    from calibrate.kinds.fit.report.figures import sections

    about, study, budgets = (result.notes[key] for key in ("about", "study", "budgets"))
    source = about["source"]
    return render_page(
        "fit.html",
        **_answer(result),
        title=f"Fit of {PurePath(source['name']).stem if source else about['model']}",
        about=about,
        study=study,
        budgets=budgets,
        runs=len(result.ensemble),
        sections=sections(result),
        correlations=[
            [name, *(f"{value:.2f}" for value in row.values())]
            for name, row in result.correlations.items()
        ],
        top=_top_table(result),
        failures=describe_failures(result.failures, result.space, source),
        commands=[_command(source, study, budget) for budget in budgets] if source else [],
        settings=json.dumps(study, indent=2, ensure_ascii=False),
    )


def _answer(result: Result) -> dict[str, Any]:
    return {"result": result, "parameters": parameter_table(result), "cost": cost_sentence(result)}


def _top_table(result: Result) -> tuple[list[str], list[list[Any]]]:
    rows = [
        [
            *(rank, spell(each.cost, 5), spell_span(each.interval, 3), each.runs, each.source),
            *(spell(value, 5) for value in each.params.values()),
        ]
        for rank, each in enumerate(result.top(10), start=1)
    ]
    return ["rank", "cost", "95% interval", "runs", "from", *result.space.names], rows


def _command(source: dict[str, str], study: dict[str, Any], budget: int) -> str:
    options = {
        "--optimizer": study["optimizer"]["name"],
        "--seed": study["seed"],
        "--budget": budget,
    }
    words = (str(word) for option in options.items() for word in option)
    return shlex.join(["calibrate", "run", source["name"], *words])
