"""A sweep's report.html."""

from __future__ import annotations

from calibrate.core.arrays import flatten
from calibrate.core.wording import Table, spell, spell_range
from calibrate.kinds.sweep.best import least
from calibrate.kinds.sweep.groups import SALTELLI
from calibrate.kinds.sweep.report.figures import MOST_OUTPUTS, sections
from calibrate.kinds.sweep.result import SweepResult
from calibrate.kinds.sweep.wording import summarize
from calibrate.kinds.sweep.work import COST
from calibrate.report.page import render_report

_BEST_POINTS = 10


def render(result: SweepResult) -> str:
    """The whole report."""
    request = result.notes["request"]
    function = "sensitivity" if result.design.groups[0].kind == SALTELLI else "sweep"
    return render_report(
        result,
        summarize(result),
        function.capitalize(),
        function=function,
        tolerance=request["tolerance"],
        sections=sections(result),
        most_outputs=MOST_OUTPUTS,
        design=_design_table(result),
        best=_best_table(result) if COST in result.outputs else None,
        settings={"design": request["groups"], "tolerance": request["tolerance"]},
    )


def _design_table(result: SweepResult) -> Table:
    ranges, units = result.design.space.ranges, result.notes["about"]["units"]
    rows = []
    for group in result.design.groups:
        sample = [group.kind, f"{group.points:,}"]
        for name in group.parameters:
            ends = spell_range(ranges[name])
            rows.append([f"{name} ({units[name]})" if units.get(name) else name, ends, *sample])
            sample = ["″", "″"]
    return ["parameter", "range", "design", "points"], rows


def _best_table(result: SweepResult) -> Table:
    space = result.design.space
    rows = [
        [spell(each.value, 5), *(spell(value, 5) for value in flatten(each.params).values())]
        for each in least(result.blocks(), space, COST, _BEST_POINTS)
    ]
    return [COST, *space.elements], rows
