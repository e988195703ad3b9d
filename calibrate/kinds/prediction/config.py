"""The [predict] table of a study file."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

from pydantic import Field

from calibrate.config.file import Study
from calibrate.config.paths import locate
from calibrate.config.tables import Table, parse
from calibrate.core.errors import InputError
from calibrate.core.plain import plain
from calibrate.kinds.prediction.draws import read_answer
from calibrate.kinds.prediction.plan import USUAL_RUNS, PredictionPlan, make_plan
from calibrate.kinds.prediction.scenarios import new_values
from calibrate.models.adapter import adapt
from calibrate.runtime.progress import say
from calibrate.runtime.store import FILE


class PredictTable(Table):
    """The arguments of `predict` that a file can give."""

    source: str | None = Field(None, alias="from")
    fixed: dict[str, Any] | None = None
    scenarios: dict[str, Any] | None = None
    runs: int | float = USUAL_RUNS
    seed: int = 0
    candidates: int = 1
    outputs: str | list[str] | None = None
    limits: dict[str, Any] | None = None
    timeout: float | None = None


def folder_suffix(study: Study, options: dict[str, Any]) -> str:
    """A prediction from runs/STUDY-posterior goes to runs/STUDY-posterior-predict."""
    source, stem = _source(study, options).resolve().name, study.path.stem
    return "predict" if source == stem else f"{source.removeprefix(f'{stem}-')}-predict"


def plan_study(study: Study, **given: Any) -> tuple[PredictionPlan, PredictTable]:
    """The study's prediction. What is `given` takes the place of the file's settings."""
    shared = {key: value for key, value in study.table("search").items() if key == "timeout"}
    table = parse(PredictTable, {**shared, **study.table("predict"), **given}, "predict")
    answer = read_answer(folder := _source(study, given))
    conditions = adapt(study.simulate).conditions()
    of_model = conditions.expand(study.fixed, but=answer.space.parameters)
    edited = new_values(answer, of_model)
    # The store has the rest, but an old one cannot tell a list from a tuple.
    again = {n: v for n, v in of_model.items() if not isinstance(v, int | float | str)}
    fixed = conditions.expand(table.fixed or {})
    plan = make_plan(
        answer,
        study.simulate,
        study.objective,
        fixed=again | edited | fixed,
        **table.model_dump(exclude={"source", "fixed", "timeout"}),
    )
    cautions = [
        f"model.fixed has {name} = {plain(value)!r:.40}, which the {answer.kind} in {folder} did "
        "not have. If that changes the past, fit again; if not, move it to predict.fixed."
        for name, value in edited.items()
        if name not in fixed
    ]
    say(f"Drawing from the {answer.kind} in {folder}.")
    return replace(plan, cautions=(*cautions, *plan.cautions)), table


def _source(study: Study, options: dict[str, Any]) -> Path:
    """The folder of the answer: from the command line, the file, or else the usual places."""
    if "from" in options:
        return Path(options["from"]).expanduser()
    if "from" in study.table("predict"):
        return locate(study.table("predict")["from"], study.path.parent)
    usual = [Path("runs", f"{study.path.stem}-posterior"), Path("runs", study.path.stem)]
    for folder in usual:
        if (folder / FILE).is_file():
            return folder
    raise InputError(
        f"there is nothing to predict from in {usual[0]} or {usual[1]}: run `calibrate posterior` "
        "or `calibrate run` on the study first, or give that run's folder with --from"
    )
