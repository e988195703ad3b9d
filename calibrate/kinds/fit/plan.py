"""All that decides the answer of a fit, checked before anything runs."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from calibrate.core.checks import check_seed, check_whole
from calibrate.core.constraints import Constraint, Constraints
from calibrate.core.errors import InputError
from calibrate.core.ranges import Ranges
from calibrate.core.space import Space
from calibrate.kinds.fit.identity import compared_optimizer, describe_optimizer
from calibrate.kinds.fit.starts import starting_points
from calibrate.kinds.fit.stop_rules import Callback, Rules
from calibrate.models.adapter import adapt
from calibrate.models.conditions import twin_of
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
    footholds: np.ndarray
    """Feasible points to begin at, if there are no starts and the constraints are narrow."""
    stopping: Rules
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
        observed = [series.to_json() for series in self.objective.observed()]
        return {**super().about(), "observed": observed, "loss": self.objective.in_words()}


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
    target_cost: float | None = None,
    patience: int | None = None,
    callback: Callback | None = None,
) -> FitPlan:
    """Check the arguments of `fit`."""
    simulate = as_simulate(model)
    space = space_for(simulate, parameters)
    objective = as_objective(objective)
    models = [bind(simulate, fixed, space, objective)]
    if twin is not None or twin_fixed:
        cheap = twin_of(simulate, twin)
        cheap_fixed = adapt(cheap).conditions().overlay(fixed or {}, twin_fixed or {})
        models.append(bind(cheap, cheap_fixed, space, objective))
    if deterministic not in (None, True, False):
        raise InputError(f"deterministic = {deterministic!r} is not valid: give True or False")
    conditions = Constraints(constraints or (), space, models[0].fixed)
    starts = starting_points(start, space, conditions)
    return FitPlan(
        models=tuple(models),
        space=space,
        objective=objective,
        constraints=conditions,
        optimizer=make_optimizer(optimizer) if not isinstance(optimizer, Optimizer) else optimizer,
        starts=starts,
        footholds=conditions.find_room(starts),
        stopping=Rules.checked(target_cost, patience, callback),
        budget=check_whole(
            "budget", budget, _LEAST_ENSEMBLES * objective.least_runs, _LARGEST_BUDGET
        ),
        seed=check_seed(seed),
        batch=check_whole("batch", batch, 1, 1_000_000),
        deterministic=deterministic,
    )
