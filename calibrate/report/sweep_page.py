"""A sweep's report.html, and its short form for notebooks."""

from __future__ import annotations

import json
import shlex
from pathlib import PurePath
from typing import TYPE_CHECKING, Any

from calibrate.report.failures import describe_failures
from calibrate.report.page import render_page
from calibrate.space import Choice
from calibrate.sweeps.best import least
from calibrate.sweeps.groups import SALTELLI, first_sequence
from calibrate.sweeps.wording import Table, count_sentence, indices_table, moments_table
from calibrate.sweeps.work import COST
from calibrate.wording import spell, spell_span

if TYPE_CHECKING:
    from calibrate.sweeps.result import SweepResult

_BEST_POINTS = 10


def render_summary(result: SweepResult) -> str:
    """The moments, the indices and the warnings, as a fragment of a page."""
    return render_page("sweep_answer.html", **_answer(result))


def render(result: SweepResult) -> str:
    """The whole report."""
    from calibrate.report.sweep_figures import MOST_OUTPUTS, sections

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
        command=_command(result) if source else None,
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
    rows = []
    for group in result.design.groups:
        for name in group.parameters:
            span = result.design.space.ranges[name]
            if isinstance(span, Choice):
                ends = ", ".join(map(str, span.choices))
            else:
                ends = spell_span((span.low, span.high))
            sample = (
                [group.kind, f"{group.points:,}"] if name == group.parameters[0] else ["″", "″"]
            )
            rows.append([name, f"{ends} {result.notes['about']['units'].get(name, '')}", *sample])
    return ["parameter", "range", "design", "points"], rows


def _best_table(result: SweepResult) -> Table:
    space = result.design.space
    rows = [
        [spell(each.value, 5), *(spell(value, 5) for value in each.params.values())]
        for each in least(result.blocks(), space, COST, _BEST_POINTS)
    ]
    return [COST, *space.names], rows


def _command(result: SweepResult) -> str:
    words = ["calibrate", "sweep", result.notes["about"]["source"]["name"]]
    if (sequence := first_sequence(result.design.groups)) is not None:
        words += ["--points", str(result.notes["request"]["groups"][sequence]["points"])]
    return shlex.join([*words, "--seed", str(result.design.seed)])
