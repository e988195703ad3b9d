"""All that decides a posterior, checked before anything runs."""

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
from calibrate.kinds.posterior.inference.schedule import least_round
from calibrate.kinds.posterior.noise import LossNoise, data_columns
from calibrate.kinds.posterior.prior import Prior
from calibrate.kinds.posterior.priors import Priors, check_priors
from calibrate.kinds.posterior.start import Start, read_start
from calibrate.kinds.posterior.target import Target
from calibrate.kinds.result import StudyResult
from calibrate.models.model import Model, Simulate, as_simulate, bind, space_for
from calibrate.runtime.budgets import BudgetedPlan
from calibrate.runtime.work import Summarize
from objectives.base import Objective

LARGEST_BUDGET = 1_000_000
"""All runs are held in memory."""


@dataclass(frozen=True)
class PosteriorPlan(BudgetedPlan):
    """A posterior, ready to run."""

    kind = "posterior"

    models: tuple[Model, ...]
    space: Space
    objective: Objective
    constraints: Constraints
    prior: Prior
    """Of the parameters, then of the unknown scales of the noise."""
    priors: Priors
    noise: LossNoise | None
    start: Start | None
    budget: int
    seed: int
    deterministic: bool | None

    def work(self) -> Summarize:
        return Summarize(self.models, self.objective)

    def settings(self) -> dict[str, Any]:
        return {
            "noise": "loss" if self.noise else "model",
            "priors": self.priors.identity,
            "start": self.start and self.start.describe(),
            "deterministic": self.deterministic,
        }

    def about(self) -> dict[str, Any]:
        return {
            **super().about(),
            "observed": [series.to_json() for series in self.objective.observed()],
            "priors": self.priors.words,
            "scales": Space(self.noise.ranges).describe()
            if self.noise and self.noise.scales
            else [],
        }

    def target(self, deterministic: bool) -> Target:
        """What the inference sees of this plan."""
        if deterministic and not (self.noise and self.noise.has_likelihood):
            raise InputError(
                "the model gives the same output for every seed, so the data cannot be one of its "
                "runs: use noise = 'loss' with a loss such as 'normal' or 'poisson', or draw the "
                "noise in the model from its seed"
            )
        observed = self.objective.observed()
        ends = np.cumsum([0, *(len(series.values) for series in observed)]).tolist()
        return Target(
            self.prior,
            np.concatenate([series.values for series in observed]),
            list(map(slice, ends, ends[1:])),
            self.noise,
            deterministic,
            data_columns(observed),
        )


def make_plan(
    model: Simulate | str,
    parameters: Ranges,
    objective: Any,
    *,
    fixed: Mapping[str, Any] | None = None,
    priors: Mapping[str, Any] | None = None,
    noise: str = "loss",
    budget: int = 2000,
    seed: int = 0,
    constraints: Constraint | Iterable[Constraint] = (),
    start: Any = None,
    deterministic: bool | None = None,
) -> PosteriorPlan:
    """Check the arguments of `posterior`."""
    if isinstance(model, StudyResult):  # as `predict` takes it
        raise InputError(
            f"the first argument is a {model.kind}, not a model: call "
            "posterior(model, parameters, objective, start=fit)"
        )
    simulate = as_simulate(model)
    space = space_for(simulate, parameters)
    if not isinstance(objective, Objective) or not objective.observed():
        raise InputError(
            "a posterior needs observed data: give a Match, such as "
            "objectives.Match({'cases': series}); in a study file, an objective of kind 'series'"
        )
    if noise not in ("loss", "model"):
        raise InputError(
            f"noise = {noise!r} is not valid: give 'loss' if the data are a run plus the scatter "
            "that the loss implies, or 'model' if they are a run as it stands"
        )
    if deterministic not in (None, True, False):
        raise InputError(f"deterministic = {deterministic!r} is not valid: give True or False")
    bound = bind(simulate, fixed, space, objective)
    conditions = Constraints(constraints or (), space, bound.fixed)
    scatter = LossNoise(objective.observed()) if noise == "loss" else None
    whole = _with_scales(space, scatter)
    checked = check_priors(priors, whole)
    varied = len(space.names)
    feasible = (lambda values: conditions.hold(values[:, :varied])) if conditions else None
    prior = Prior(whole, checked.marginals, feasible)
    prior.draw(1, np.random.default_rng(0))  # raises if the constraints leave no room
    return PosteriorPlan(
        models=(bound,),
        space=space,
        objective=objective,
        constraints=conditions,
        prior=prior,
        priors=checked,
        noise=scatter,
        start=None if start is None else read_start(start, bound, space, objective),
        budget=check_whole("budget", budget, least_round(prior.dimension), LARGEST_BUDGET),
        seed=check_seed(seed),
        deterministic=deterministic,
    )


def _with_scales(space: Space, noise: LossNoise | None) -> Space:
    if noise is None or not noise.scales:
        return space
    for name in noise.ranges.keys() & set(space.names):
        raise InputError(f"{name!r} is the name of a scale of the noise: rename the parameter")
    return Space({**space.parameters, **noise.ranges})
