"""All that decides the answer of a sweep, checked before anything runs."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from calibrate.core.checks import check_seed, check_whole
from calibrate.core.constraints import Constraint, Constraints
from calibrate.core.errors import InputError
from calibrate.core.ranges import Ranges
from calibrate.core.space import Space
from calibrate.kinds.sweep.design import Design
from calibrate.kinds.sweep.groups import (
    MOST_SIMULATIONS,
    SALTELLI,
    Group,
    Layout,
    Points,
    first_sequence,
    read_groups,
)
from calibrate.kinds.sweep.moments import Tolerance, read_tolerance
from calibrate.kinds.sweep.work import COST, Work
from calibrate.models.model import Model, Simulate, as_simulate, bind, space_for
from calibrate.runtime.lifecycle import Plan
from objectives.base import Objective
from objectives.custom import as_objective

_USUAL_POINTS = 1024
_USUAL_LIMIT = 65_536
_LEAST_ROWS = 16
_MOST_REPLICATIONS = 10_000


@dataclass(frozen=True)
class SweepPlan(Plan):
    """A sweep, ready to run."""

    kind = "sweep"

    models: tuple[Model, ...]
    space: Space
    objective: Objective | None
    constraints: Constraints
    seed: int
    outputs: tuple[str, ...] | None
    design: Design
    tolerance: dict[str, float] | None

    @property
    def pooled(self) -> bool:
        """Whether a point's cost is that of its runs together, not the mean of theirs."""
        several = self.design.replications > 1
        return several and self.objective is not None and not self.objective.mean_of_costs

    def work(self) -> Work:
        return Work(self.models[0], self.objective, self.outputs, self.pooled)

    def settings(self) -> dict[str, Any]:
        design = self.design
        groups = [group._asdict() for group in design.groups]
        if (sequence := first_sequence(design.groups)) is not None:
            del groups[sequence]["points"]
        return {
            "outputs": self.outputs,
            "design": groups,
            "cheap": design.cheap,
            "replications": design.replications,
        }


def make_plan(
    model: Simulate | str,
    parameters: Ranges,
    objective: Any = None,
    *,
    design: Layout = "sobol",
    points: Points | None = None,
    replications: int = 1,
    tolerance: Tolerance | None = None,
    outputs: str | Sequence[str] | None = None,
    fixed: Mapping[str, Any] | None = None,
    constraints: Constraint | Iterable[Constraint] = (),
    seed: int = 0,
    sensitivity: bool = False,
) -> SweepPlan:
    """Check the arguments of `sweep` or of `sensitivity`."""
    simulate = as_simulate(model)
    space = space_for(simulate, parameters)
    objective = None if objective is None else as_objective(objective)
    bound = bind(simulate, fixed, space, objective)
    if sensitivity:
        rows = _USUAL_POINTS if points is None else points
        groups = [Group(SALTELLI, space.names, check_whole("points", rows, _LEAST_ROWS, 2**20))]
    else:
        usual = _USUAL_POINTS if tolerance is None else _USUAL_LIMIT
        groups = read_groups(design, points, space, usual)
    replications = _check_replications(replications, objective)
    whole = Design(
        space,
        groups,
        cheap=_staged(bound, groups, objective, space),
        replications=replications,
        seed=check_seed(seed),
    )
    if whole.n_simulations > MOST_SIMULATIONS:
        hint = " (a lattice takes them along each parameter)" if whole.is_lattice else ""
        raise InputError(
            f"the design has over {MOST_SIMULATIONS:,} simulations: give fewer points{hint}"
        )
    return SweepPlan(
        models=(bound,),
        space=space,
        objective=objective,
        seed=whole.seed,
        outputs=_check_outputs(outputs, objective),
        design=whole,
        constraints=Constraints(constraints or (), space, bound.fixed),
        tolerance=read_tolerance(tolerance),
    )


def _check_replications(given: Any, objective: Objective | None) -> int:
    replications = check_whole("replications", given, 1, _MOST_REPLICATIONS)
    if objective and replications < objective.least_runs:
        raise InputError(
            f"the objective needs {objective.least_runs} runs of a point: raise replications"
        )
    return replications


def _check_outputs(given: Any, objective: Objective | None) -> tuple[str, ...] | None:
    if given is None:
        return None
    names = [given] if isinstance(given, str) else given
    if not isinstance(names, list | tuple) or not all(isinstance(name, str) for name in names):
        raise InputError(f"outputs = {given!r} is not valid: give a list of the outputs' names")
    if not names and objective is None:
        raise InputError("outputs is empty, so nothing would be recorded: name one or more")
    return tuple(name for name in dict.fromkeys(names) if name != COST or objective is None)


def _staged(
    model: Model, groups: Sequence[Group], objective: Objective | None, space: Space
) -> list[str]:
    """The parameters of the groups that are cheap through and through."""
    if objective and objective.observed():  # it needs curves, which only a whole run gives
        return []
    cheap = set(model.cheap_parameters())
    shared = [g for g in groups if g.kind != SALTELLI and cheap >= set(g.parameters)]
    return [name for name in space.names if any(name in group.parameters for group in shared)]
