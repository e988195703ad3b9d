"""The [sweep] table of a study file."""

from __future__ import annotations

from typing import Any

from calibrate.config.file import Study
from calibrate.config.tables import Table, parse
from calibrate.core.errors import InputError
from calibrate.kinds.sweep.plan import SweepPlan, make_plan

_FROM_SEARCH = ("constraints", "seed", "timeout")
_NOT_FOR_INDICES = ("design", "tolerance", "constraints")


class SweepTable(Table):
    """The arguments of `sweep` and `sensitivity` that a file can give."""

    sensitivity: bool = False
    design: str | list[dict[str, Any]] | None = None
    points: int | float | dict[str, int] | None = None
    replications: int | None = None
    tolerance: float | dict[str, float] | None = None
    outputs: str | list[str] | None = None
    constraints: str | list[str] | None = None
    seed: int = 0
    timeout: float | None = None


def folder_suffix(study: Study, options: dict[str, Any]) -> str | None:
    """A study that can be fitted too leaves runs/STUDY to its fit."""
    given = study.tables.model_fields_set
    return "sweep" if "sweep" not in given or study.objective or study.table("search") else None


def plan_study(study: Study, **given: Any) -> tuple[SweepPlan, SweepTable]:
    """The study's sweep. What is `given` takes the place of the file's settings."""
    inherited = {key: value for key, value in study.table("search").items() if key in _FROM_SEARCH}
    parse(SweepTable, inherited, "search")
    table = parse(SweepTable, {**inherited, **study.table("sweep"), **given}, "sweep")
    for key in _NOT_FOR_INDICES if table.sensitivity else ():
        if getattr(table, key):
            cure = "set sweep.constraints = []" if key == "constraints" else "remove it"
            raise InputError(
                f"sweep.sensitivity has a design of its own that fills the ranges, so it takes no "
                f"{key}: {cure}"
            )
    settings = table.model_dump(exclude_none=True, exclude={"timeout"})
    settings.setdefault("replications", study.objective.least_runs if study.objective else 1)
    plan = make_plan(study.simulate, study.ranges, study.objective, fixed=study.fixed, **settings)
    return plan, table
