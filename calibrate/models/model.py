"""A model together with its fixed parameters, checked before anything runs."""

from __future__ import annotations

import copy
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

import simulators
from calibrate.core.errors import InputError
from calibrate.core.plain import plain
from calibrate.core.space import Choice, Integer, Ranges, Real, Space
from calibrate.models.adapter import Adapter, Params, Simulate, adapt
from calibrate.models.condition_table import ConditionTable
from calibrate.models.float_errors import ModelContext
from calibrate.models.snapshot import SCALARS, Snapshot
from objectives.checks import listing
from simulators import Simulator

if TYPE_CHECKING:
    from objectives.base import Objective

TRIAL_POINTS = 200
"""Enough random points to find a valid one if a few percent of the space is valid."""
_MADE_AGAIN = ("_snapshot", "conditions")
"""On each worker, as a model in a file may bring objects that cannot be sent."""


@dataclass(frozen=True)
class Model:
    """Runs `simulate` on the varied parameters and the fixed ones."""

    simulate: Simulate
    fixed: dict[str, Any]
    """With those of its conditions, as "north.population"."""
    withheld: tuple[str, ...] = ()
    """Parameters of the objective, which the model would refuse."""
    times: tuple[float, ...] | None = None
    """The times at which the objective reads curves."""
    to_the_end: bool = False
    """Whether the objective also reads the curves' values at the end of the run."""
    times_at: Callable[..., np.ndarray | None] | None = None
    """`Objective.times_at`, if the times depend on its parameters or on the condition."""
    context: ModelContext = field(default_factory=ModelContext, compare=False, repr=False)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in _MADE_AGAIN}

    @cached_property
    def _snapshot(self) -> Snapshot:
        return Snapshot(self.fixed)

    @cached_property
    def adapter(self) -> Adapter:
        """Answers every question about `simulate`, whatever kind of model it is."""
        return adapt(self.simulate)

    @cached_property
    def conditions(self) -> ConditionTable:
        """Empty for a model that has none."""
        return self.adapter.conditions()

    def __call__(self, varied: Mapping[str, Any], seed: int) -> Any:
        return self.context.run(self.adapter, self.arguments(varied), seed)

    def simulate_many(
        self, varied: Mapping[str, Any], variations: Mapping[str, np.ndarray], seed: int
    ) -> Any:
        """The outputs for each row of `variations`, whose keys are cheap parameters."""
        own = {name: column.copy() for name, column in variations.items()}  # tasks share them
        return self.context.run(self.adapter.simulate_many, self.arguments(varied), own, seed)

    def arguments(self, varied: Mapping[str, Any]) -> Params:
        """All that the model gets, as copies that it may change."""
        params = self._snapshot.restore()
        if SCALARS.issuperset(map(type, varied.values())):
            params.update(varied)
        else:
            params.update(copy.deepcopy(dict(varied)))
        if self.conditions:
            return self._by_condition(params)
        times = self.times
        if times and self.times_at and (moved := self.times_at(params)) is not None:
            times = tuple(moved.tolist())
        for name in self.withheld:
            del params[name]
        return self.adapter.with_times(params, times, self.to_the_end) if times else params

    def _by_condition(self, params: Params) -> Params:
        """Each condition is asked only for the times of its own series."""
        split = self.conditions.split({n: v for n, v in params.items() if n not in self.withheld})
        for name, own in split.items() if self.times else ():
            wanted = self.times_at(params, f"{name}.") if self.times_at else np.array(self.times)
            if wanted is not None:
                split[name] = self.adapter.with_times(own, tuple(wanted.tolist()), self.to_the_end)
        return split

    def warm_up(self) -> None:
        """Import and compile what the first simulation would."""
        self.context.run(self.adapter.warm_up_for, self.fixed)
        self._snapshot.restore()

    @property
    def name(self) -> str:
        """What to call the model in a report."""
        return self.adapter.name

    def describe(self) -> dict[str, Any]:
        """JSON that identifies the model, as far as it is not code."""
        own = self.conditions.own_values
        fixed = {n: v for n, v in self.fixed.items() if n not in own or v is not own[n]}
        return {**self.adapter.identity(), "fixed": plain(fixed)}

    def code(self) -> list[Any]:
        """What `describe` cannot capture, for a fingerprint."""
        return [*self.adapter.code(), self.fixed]

    def cheap_parameters(self) -> tuple[str, ...]:
        """The parameters that touch only the last stage of `simulate_many`."""
        return self.adapter.cheap_parameters()

    def units(self) -> dict[str, str]:
        """The units of parameters and outputs, where the model declares them."""
        parameters = self.adapter.declared_parameters().items()
        return {**self.adapter.output_units(), **{name: p.unit for name, p in parameters}}

    def valid_ranges(self) -> dict[str, tuple[float, float]]:
        """The values that each parameter may take, where the model declares them."""
        return {name: p.valid for name, p in self.adapter.declared_parameters().items()}

    def is_deterministic(self, varied: Collection[str]) -> bool | None:
        """What the model declares of itself; None if nothing."""
        return self.adapter.is_deterministic(self.fixed, varied)


def declared(simulate: Simulate) -> Simulator | None:
    """The Simulator behind `simulate`, if it is one and so declares its parameters."""
    target = getattr(simulate, "target", simulate)
    return target if isinstance(target, Simulator) else None


def as_simulate(given: Simulate | str) -> Simulate:
    """A callable as it is, or the built-in model of that name."""
    if isinstance(given, str):
        try:
            return simulators.get(given)
        except ValueError as error:
            raise InputError(str(error)) from None
    if not callable(given):
        raise InputError(f"the model {given!r} cannot be called: give a function (params, seed)")
    owner = getattr(given, "__self__", None)
    return owner if isinstance(owner, Simulator) and given == owner.simulate else given


def space_for(simulate: Simulate, ranges: Ranges) -> Space:
    """The space of `ranges`, in which a pair counts whole numbers if the model takes those."""
    adapter = adapt(simulate)
    if (conditions := adapter.conditions()) and isinstance(ranges, Mapping):
        ranges = conditions.expand(ranges, but=conditions.own_values)
    spans, whole = Space(ranges).ranges, {}
    for name, parameter in adapter.declared_parameters().items():
        span = spans.get(name)
        if type(parameter.default) is int and isinstance(span, Real):
            if isinstance(ranges[name], Real) or span.low % 1 or span.high % 1:
                raise InputError(f"{name} is a whole number: give it an integer range")
            whole[name] = Integer(int(span.low), int(span.high))
    return Space({**ranges, **whole})


def bind(
    simulate: Simulate, fixed: Mapping[str, Any] | None, space: Space, objective: Objective | None
) -> Model:
    """The model of a study, once its names and ranges are known to be valid."""
    if not isinstance(fixed, Mapping | None):
        raise InputError(f"fixed = {fixed!r} is not valid: give a dict of names and values")
    adapter = adapt(simulate)
    conditions = adapter.conditions()
    varied = list(space.parameters)
    fixed = {**conditions.own_values, **conditions.expand(fixed or {}, but=varied)}
    for name in [*varied, *space.elements]:
        if name in fixed:
            raise InputError(f"{name!r} is both fixed and varied: remove one of the two")
    conditions.check_spelling([*fixed, *varied], adapter.declared_parameters())
    conditions.check_reach(varied, [*fixed, *varied])
    of_objective = _of_objective(objective, adapter, varied, fixed) if objective else []
    takes_times = bool(adapter.with_times({}, (0.0,), False))
    times = objective.times if objective and takes_times else None
    times_differ = bool(of_objective or conditions)
    model = Model(
        simulate,
        fixed,
        withheld=tuple(name for name in of_objective if not adapter.takes(name)),
        times=None if times is None else tuple(times.tolist()),
        to_the_end=bool(objective and times is not None and objective.describe().get("terms")),
        times_at=objective.times_at if objective and takes_times and times_differ else None,
    )
    try:
        adapter.check([n for n in varied if n not in of_objective], [*fixed, *of_objective])
        _check_ranges(model, space)
        _check_combinations(model, space)
    except ValueError as error:
        raise InputError(str(error)) from None
    return model


def _of_objective(
    objective: Objective, adapter: Adapter, varied: list[str], fixed: Collection[str]
) -> list[str]:
    """The names that are there for the objective's sake, with each condition's own."""
    names, conditions = [*varied, *fixed], adapter.conditions()
    read = objective.parameters_among(names)
    for name in read:
        if name not in names:
            has_own = [each for each in conditions.rows if f"{each}.{name}" in names]
            why = ""
            if has_own:
                lacking = [each for each in conditions.rows if each not in has_own]
                why = f" for {listing(lacking, 5)} too" if lacking else " as one value for all"
            raise InputError(f"the objective needs {name!r}{why}: give it a range or a fixed value")
    unread = [n for n in names if n not in read and conditions.parts(n)[1] in objective.parameters]
    for name in unread:
        if name in varied and not adapter.takes(name):
            raise InputError(
                f"neither the model nor a matched series reads {name!r}: remove it, or match a "
                "series that does"
            )
    return [*read, *(name for name in unread if name not in varied)]


def _check_ranges(model: Model, space: Space) -> None:
    parameters = model.adapter.declared_parameters()
    for name, span in space.ranges.items():
        if name in parameters:
            for value in span.choices if isinstance(span, Choice) else (span.low, span.high):
                parameters[name].check(value)


def _check_combinations(model: Model, space: Space) -> None:
    """Some combinations may be impossible, but if all are, the cause is in the set-up."""
    refusals = []
    for point in np.random.default_rng(0).random((TRIAL_POINTS, len(space.names))):
        try:
            model.adapter.check_values(model.arguments(space.params(space.values(point))))
        except ValueError as error:
            refusals.append(error)
        else:
            return
    raise refusals[0]
