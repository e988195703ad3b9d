"""All that decides the answer of a fit, checked before anything runs."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from calibrate.core.checks import check_seed, check_whole
from calibrate.core.constraints import Constraint, Constraints
from calibrate.core.errors import InputError
from calibrate.core.space import Ranges, Space
from calibrate.kinds.fit.identity import compared_optimizer, describe_optimizer
from calibrate.models.model import Model, Simulate, as_simulate, bind, space_for
from calibrate.optimizers.problem import Optimizer
from calibrate.optimizers.registry import make_optimizer
from calibrate.runtime.budgets import BudgetedPlan
from calibrate.runtime.work import Summarize
from objectives.base import Objective
from objectives.custom import as_objective

_LEAST_ENSEMBLES = 10
_LARGEST_BUDGET = 100_000_000


@dataclass(frozen=True)
class FitPlan(BudgetedPlan):
    """A fit, ready to run."""

    kind = "fit"

    models: tuple[Model, ...]
    """The model, then its twin if it has one."""
    space: Space
    objective: Objective
    constraints: Constraints
    optimizer: Optimizer
    starts: np.ndarray
    budget: int
    seed: int
    batch: int
    deterministic: bool | None

    @property
    def least_budget(self) -> int:
        """The fewest simulations with which a search and its validation can be done."""
        return _LEAST_ENSEMBLES * self.objective.least_runs

    def work(self) -> Summarize:
        return Summarize(self.models, self.objective)

    def settings(self) -> dict[str, Any]:
        described = {**describe_optimizer(self.optimizer), "batch": self.batch}
        if len(self.models) > 1:
            described["twin"] = self.models[1].describe()
        if len(self.starts):
            described["start"] = [self.space.params(v) for v in self.space.values(self.starts)]
        if self.deterministic is not None:
            described["deterministic"] = self.deterministic
        return described

    def compared_with(self, stored: dict[str, Any]) -> dict[str, Any]:
        return compared_optimizer(self.describe(), stored)

    def about(self) -> dict[str, Any]:
        observed = [
            {
                **dataclasses.asdict(series),
                "time": series.time.tolist(),
                "values": series.values.tolist(),
                "columns": [series.columns.start, series.columns.stop],
            }
            for series in self.objective.observed()
        ]
        return {**super().about(), "observed": observed}


def make_plan(
    model: Simulate | str,
    parameters: Ranges,
    objective: Any = None,
    *,
    fixed: Mapping[str, Any] | None = None,
    optimizer: str | Optimizer = "ga",
    budget: int = 2000,
    seed: int = 0,
    constraints: Constraint | Iterable[Constraint] = (),
    start: Any = None,
    twin: Simulate | str | None = None,
    twin_fixed: Mapping[str, Any] | None = None,
    deterministic: bool | None = None,
    batch: int = 1,
) -> FitPlan:
    """Check the arguments of `fit`."""
    simulate = as_simulate(model)
    space = space_for(simulate, parameters)
    objective = as_objective(objective)
    models = [bind(simulate, fixed, space, objective)]
    if twin is not None or twin_fixed:
        cheap = simulate if twin is None else as_simulate(twin)
        models.append(bind(cheap, {**models[0].fixed, **(twin_fixed or {})}, space, objective))
    if deterministic not in (None, True, False):
        raise InputError(f"deterministic = {deterministic!r} is not valid: give True or False")
    conditions = Constraints(constraints or (), space, models[0].fixed)
    starts = _starts(start, space, conditions)
    if not len(starts) and conditions and not conditions.leave_room():
        raise InputError(
            "no random point meets the constraints: loosen them, narrow the ranges, or replace "
            "an equality by computing one parameter from the others"
        )
    return FitPlan(
        models=tuple(models),
        space=space,
        objective=objective,
        constraints=conditions,
        optimizer=make_optimizer(optimizer) if not isinstance(optimizer, Optimizer) else optimizer,
        starts=starts,
        budget=check_whole(
            "budget", budget, _LEAST_ENSEMBLES * objective.least_runs, _LARGEST_BUDGET
        ),
        seed=check_seed(seed),
        batch=check_whole("batch", batch, 1, 1_000_000),
        deterministic=deterministic,
    )


def _starts(start: Any, space: Space, constraints: Constraints) -> np.ndarray:
    if hasattr(start, "starting_points"):  # the result of a sweep
        points = start.starting_points(space)
        return points[constraints.hold(space.values(points))]
    guesses = [] if start is None else [start] if isinstance(start, Mapping) else start
    if not isinstance(guesses, list | tuple) or not all(isinstance(g, Mapping) for g in guesses):
        raise InputError("start is not valid: give a dict of parameters, a list of them or a sweep")
    try:
        points = np.array([space.locate(guess) for guess in guesses]).reshape(-1, len(space.names))
    except InputError as error:
        raise InputError(f"start: {error}") from None
    for guess, holds in zip(guesses, constraints.hold(space.values(points)), strict=True):
        if not holds:
            raise InputError(f"start: {dict(guess)} breaks a constraint: move or remove it")
    return points
