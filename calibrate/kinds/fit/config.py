"""The [search] and [twin] tables of a study file, which make a study a fit."""

from __future__ import annotations

from typing import Any

from calibrate.config.file import Study
from calibrate.config.model import build_model, load_model_file
from calibrate.config.paths import locate
from calibrate.config.tables import Table, parse
from calibrate.core.errors import InputError
from calibrate.kinds.fit.plan import FitPlan, make_plan
from calibrate.kinds.result import load
from calibrate.optimizers.registry import make_optimizer


class SearchTable(Table):
    """The arguments of `fit` that a file can give."""

    optimizer: str | dict[str, Any] = "ga"
    budget: int | float = 2000
    seed: int = 0
    constraints: str | list[str] | None = None
    start: dict[str, Any] | list[dict[str, Any]] | str | None = None
    deterministic: bool | None = None
    batch: int = 1
    time_limit: float | None = None
    timeout: float | None = None
    target_cost: float | None = None
    patience: int | None = None
    callback: str | None = None


def folder_suffix(study: Study, options: dict[str, Any]) -> str | None:
    """What tells this run's usual folder from the study's others."""
    return options.get("optimizer")


def plan_study(study: Study, **given: Any) -> tuple[FitPlan, SearchTable]:
    """The study's fit. What is `given` takes the place of the file's settings."""
    search = parse(SearchTable, {**study.table("search"), **given}, "search")
    if study.objective is None and "name" in study.tables.model:
        cure = (
            "run it with `calibrate sweep`" if study.table("sweep") else "add an [objective] table"
        )
        raise InputError(f"objective is missing, so there is nothing to fit: {cure}")
    twin, twin_fixed = build_model(study.tables.twin or {}, study.path.parent, "twin")
    start = search.start
    plan = make_plan(
        study.simulate,
        study.ranges,
        study.objective,
        fixed=study.fixed,
        optimizer=_optimizer(search.optimizer),
        budget=search.budget,  # type: ignore[arg-type]  # 1e4 is a float in TOML
        seed=search.seed,
        constraints=search.constraints or (),
        start=load(locate(start, study.path.parent)) if isinstance(start, str) else start,
        twin=twin,
        twin_fixed=twin_fixed,
        deterministic=search.deterministic,
        batch=search.batch,
        target_cost=search.target_cost,
        patience=search.patience,
        callback=None if search.callback is None else _callback(search.callback, study),
    )
    return plan, search


def _callback(reference: str, study: Study) -> Any:
    try:
        return load_model_file(reference, study.path.parent).target
    except InputError as error:
        raise InputError(f"search.callback: {error}") from None


def _optimizer(given: str | dict[str, Any]) -> Any:
    settings = {"name": given} if isinstance(given, str) else dict(given)
    try:
        return make_optimizer(settings.pop("name", "ga"), **settings)
    except InputError as error:
        raise InputError(f"search.optimizer: {error}") from None
