"""A simulator together with its fixed parameters, checked before anything runs."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

import simulators
from calibrate.core.errors import InputError
from calibrate.core.plain import plain
from calibrate.core.space import Choice, Integer, Ranges, Real, Space
from calibrate.models.command import Command
from calibrate.models.file import ModelFile
from simulators import Simulator

if TYPE_CHECKING:
    from objectives.base import Objective

Simulate = Callable[[dict[str, Any], int], Any]


@dataclass(frozen=True)
class Model:
    """Runs `simulate` on the varied parameters and the fixed ones."""

    simulate: Simulate
    fixed: dict[str, Any]
    withheld: tuple[str, ...] = ()
    """Parameters of the objective, which the simulator would refuse."""
    times: tuple[float, ...] | None = None
    """The `output_times` to ask for."""
    until: float | None = None
    """The default `duration`, if the objective also needs the curves' values at the end."""

    def __call__(self, varied: Mapping[str, Any], seed: int) -> Any:
        return self.simulate(self.arguments(varied), seed)

    def arguments(self, varied: Mapping[str, Any]) -> dict[str, Any]:
        """A new dict of all that the simulator gets."""
        params = {**self.fixed, **varied}
        for name in self.withheld:
            del params[name]
        if self.times is not None:
            end = params.get("duration", self.until) if self.until else -math.inf
            params["output_times"] = (*self.times, end) if end > self.times[-1] else self.times
        return params

    def warm_up(self) -> None:
        """Import and compile what the first simulation would."""
        getattr(self.simulate, "warm_up", lambda: None)()

    @property
    def name(self) -> str:
        """What to call the model in a report."""
        inner = getattr(self.simulate, "func", self.simulate)  # through functools.partial
        return str(getattr(inner, "name", getattr(inner, "__name__", type(inner).__name__)))

    def describe(self) -> dict[str, Any]:
        """JSON that identifies the model, as far as it is not code."""
        described = {"fixed": plain(self.fixed)}
        if declared(self.simulate) is self.simulate:
            return {"name": self.name, **described}
        return {**getattr(self.simulate, "identity", dict)(), **described}

    def units(self) -> dict[str, str]:
        """The units of parameters and outputs, where the simulator declares them."""
        if simulator := declared(self.simulate):
            return {**simulator.units, **{p.name: p.unit for p in simulator.parameters}}
        return {}

    def valid_ranges(self) -> dict[str, tuple[float, float]]:
        """The values that each parameter may take, where the simulator declares them."""
        simulator = declared(self.simulate)
        return {p.name: p.valid for p in simulator.parameters} if simulator else {}

    def is_deterministic(self, varied: Collection[str]) -> bool | None:
        """What the simulator declares of itself; None if nothing."""
        simulator = declared(self.simulate)
        return simulator.is_deterministic(self.fixed, varied) if simulator else None


def declared(simulate: Simulate) -> Simulator | None:
    """The Simulator behind `simulate`, if it is one and so declares its parameters."""
    target = simulate.target if isinstance(simulate, ModelFile) else simulate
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
    """The space of `ranges`, in which a pair counts whole numbers if the simulator takes those."""
    spans = Space(ranges).ranges
    simulator = declared(simulate)
    for parameter in simulator.parameters if simulator else ():
        span = spans.get(parameter.name)
        if type(parameter.default) is int and isinstance(span, Real):
            if isinstance(ranges[parameter.name], Real) or span.low % 1 or span.high % 1:
                raise InputError(f"{parameter.name} is a whole number: give it an integer range")
            spans[parameter.name] = Integer(int(span.low), int(span.high))
    return Space(spans)


def bind(
    simulate: Simulate, fixed: Mapping[str, Any] | None, space: Space, objective: Objective | None
) -> Model:
    """The model of a study, once its names and ranges are known to be valid."""
    if not isinstance(fixed, Mapping | None):
        raise InputError(f"fixed = {fixed!r} is not valid: give a dict of names and values")
    fixed = dict(fixed or {})
    for name in space.names:
        if name in fixed:
            raise InputError(f"{name!r} is both fixed and varied: remove one of the two")
    of_objective = objective.parameters if objective else ()
    for name in of_objective:
        if name not in fixed and name not in space.names:
            raise InputError(f"the objective needs {name!r}: give it a range or a fixed value")
    if isinstance(simulate, Command):
        simulate.check(
            [name for name in space.names if name not in of_objective], [*fixed, *of_objective]
        )
    simulator = declared(simulate)
    if simulator is None:
        return Model(simulate, fixed)

    known = {parameter.name: parameter.default for parameter in simulator.parameters}
    times = objective.times if objective and "output_times" in known else None
    model = Model(
        simulate,
        fixed,
        withheld=tuple(name for name in of_objective if name not in known),
        times=None if times is None else tuple(times.tolist()),
        until=known.get("duration") if objective and objective.describe().get("terms") else None,
    )
    try:
        _check_declared(simulator, model, space)
    except ValueError as error:
        raise InputError(str(error)) from None
    return model


def _check_declared(simulator: Simulator, model: Model, space: Space) -> None:
    for name, span in space.ranges.items():
        if name not in model.withheld:
            for value in span.choices if isinstance(span, Choice) else (span.low, span.high):
                simulator.parameter(name).check(value)
    # Some combinations may be impossible, but if all are, the cause is in the set-up.
    refusals = []
    for point in np.random.default_rng(0).random((200, len(space.names))):
        try:
            simulator.resolve(model.arguments(space.params(space.values(point))))
        except ValueError as error:
            refusals.append(error)
        else:
            return
    raise refusals[0]
