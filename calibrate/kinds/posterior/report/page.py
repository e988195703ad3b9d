"""A posterior's report.html."""

from __future__ import annotations

from calibrate.kinds.posterior.report.figures import sections
from calibrate.kinds.posterior.result import Posterior
from calibrate.kinds.posterior.wording import summarize
from calibrate.report.page import render_report


def render(result: Posterior) -> str:
    """The whole report."""
    return render_report(
        result,
        summarize(result),
        "Posterior",
        answer=result.notes["answer"],
        budgets=result.notes["budgets"],
        sections=sections(result),
        correlations=[
            [name, *(f"{value:.2f}" for value in row.values())]
            for name, row in result.correlations.items()
        ],
    )
