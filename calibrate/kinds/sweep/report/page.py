"""A sweep's report.html, and its short form for notebooks."""

from __future__ import annotations

import json
from pathlib import PurePath
from typing import TYPE_CHECKING, Any

from calibrate.core.space import Choice
from calibrate.core.wording import spell, spell_span
from calibrate.kinds.sweep.best import least
from calibrate.kinds.sweep.groups import SALTELLI
from calibrate.kinds.sweep.wording import Table, count_sentence, indices_table, moments_table
from calibrate.kinds.sweep.work import COST
from calibrate.report.failures import describe_failures
from calibrate.report.page import render_page

if TYPE_CHECKING:
    from calibrate.kinds.sweep.result import SweepResult

_BEST_POINTS = 10


def render_summary(result: SweepResult) -> str:
    """The moments, the indices and the warnings, as a fragment of a page."""
    return render_page("sweep_answer.html", **_answer(result))


def render(result: SweepResult) -> str:
    """The whole report."""
    from calibrate.kinds.sweep.report.figures import MOST_OUTPUTS, sections

    about, study, request = (result.notes[key] for key in ("about", "study", "request"))
    source = about["source"]
    is_sensitivity = result.design.groups[0].kind == SALTELLI
    subject = PurePath(source["name"]).stem if source else about["model"]
    settings = {**study, "design": request["groups"], "tolerance": request["tolerance"]}
    return render_page(
        "sweep.html",
        **_answer(result),
        title=f"{'Sensitivity' if is_sensitivity else 'Sweep'} of {subject}",
        function="sensitivity" if is_sensitivity else "sweep",
        about=about,
        study=study,
        tolerance=request["tolerance"],
        sections=sections(result),
        most_outputs=MOST_OUTPUTS,
        design=_design_table(result),
        best=_best_table(result) if COST in result.outputs else None,
        failures=describe_failures(result.failures, result.design.space, source),
        settings=json.dumps(settings, indent=2, ensure_ascii=False),
    )


def _answer(result: SweepResult) -> dict[str, Any]:
    return {
        "result": result,
        "count": count_sentence(result),
        "moments": moments_table(result),
        "indices": [indices_table(*item) for item in result.indices.items()],
    }


def _design_table(result: SweepResult) -> Table:
    ranges, units = result.design.space.ranges, result.notes["about"]["units"]
    rows = []
    for group in result.design.groups:
        sample = [group.kind, f"{group.points:,}"]
        for name in group.parameters:
            span = ranges[name]
            if isinstance(span, Choice):
                ends = ", ".join(map(str, span.choices))
            else:
                ends = spell_span((span.low, span.high))
            rows.append([f"{name} ({units[name]})" if units.get(name) else name, ends, *sample])
            sample = ["″", "″"]
    return ["parameter", "range", "design", "points"], rows


def _best_table(result: SweepResult) -> Table:
    space = result.design.space
    rows = [
        [spell(each.value, 5), *(spell(value, 5) for value in each.params.values())]
        for each in least(result.blocks(), space, COST, _BEST_POINTS)
    ]
    return [COST, *space.names], rows
