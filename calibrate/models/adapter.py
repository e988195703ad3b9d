"""The one interface behind which every kind of model stands."""

from __future__ import annotations

import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np

from calibrate.models.condition_table import NO_CONDITIONS, ConditionTable
from calibrate.models.signature import (
    CONVENTION,
    check_signature,
    missing_parameter,
    suggests_misuse,
)
from simulators import Parameter, Simulator

Params = dict[str, Any]
Simulate = Callable[[Params, int], Any]
_LONGEST_PURPOSE = 200
"""In letters, of the first paragraph of a model's docstring."""


class Adapter(ABC):
    """What a study asks of a model. The defaults suit a model that declares nothing.

    A new kind of model is a subclass. One that wraps another model gets that model's adapter from
    `adapt`, and passes each question on. A check raises ValueError with the cause and the cure.
    """

    name: str
    """What to call the model in a report."""

    @abstractmethod
    def __call__(self, params: Params, seed: int) -> Any:
        """Simulate once."""

    def warm_up(self) -> None:  # noqa: B027
        """Import and compile what the first simulation would."""

    def warm_up_for(self, fixed: Mapping[str, Any]) -> None:
        """The same, less whatever a study with these fixed values never runs."""
        self.warm_up()

    def identity(self) -> dict[str, Any]:
        """Return JSON that tells this model from others, as far as it is not code."""
        return {}

    def code(self) -> list[Any]:
        """Return the objects whose change may change results: functions, or fingerprints."""
        return [self]

    def in_words(self) -> str:
        """Return a phrase that tells a report's reader what the model is."""
        return self.name

    def wrapped(self) -> Any:
        """Return the function, Simulator or program that does the work."""
        return self

    def conditions(self) -> ConditionTable:
        """Return the conditions that the model is run under; by default none."""
        return NO_CONDITIONS

    def declared_parameters(self) -> Mapping[str, Parameter]:
        """Return the declared parameters by name, with their units and valid values."""
        return {}

    def output_units(self) -> Mapping[str, str]:
        """Return the declared unit of each output."""
        return {}

    def takes(self, name: str) -> bool:
        """Return whether the model may be given the objective's parameter `name`."""
        return True

    def check(self, varied: Collection[str], fixed: Collection[str] = ()) -> None:  # noqa: B027
        """Refuse a study whose `varied` and `fixed` names do not suit the model."""

    def check_values(self, params: Params) -> None:  # noqa: B027
        """Refuse `params`, all that one simulation would get, without simulating."""

    def is_deterministic(self, fixed: Mapping[str, Any], varied: Collection[str]) -> bool | None:
        """Return whether the seed has no effect at `fixed` for any `varied`; None if unknown."""
        return None

    def with_times(self, params: Params, times: tuple[float, ...], to_the_end: bool) -> Params:
        """Return `params` with a request for curves at `times`, if the model takes one.

        With `to_the_end`, the objective also reads the curves' values at the end of the run. A
        model with conditions is asked for each in turn, with that condition's parameters.
        """
        return params

    def cheap_parameters(self) -> tuple[str, ...]:
        """Return the parameters that touch only the last stage of `simulate_many`."""
        return ()

    def simulate_many(self, params: Params, variations: Mapping[str, np.ndarray], seed: int) -> Any:
        """Return the outputs at `params` and `seed` for each row of the cheap `variations`."""
        raise NotImplementedError(f"{self.name} has no cheap parameters")


class FunctionAdapter(Adapter):
    """A function or any other callable, which may have some of a Simulator's optional methods."""

    def __init__(self, function: Any) -> None:
        self.function = function
        inner = getattr(function, "func", function)  # through functools.partial
        self.name = str(getattr(inner, "name", getattr(inner, "__name__", type(inner).__name__)))

    def __call__(self, params: Params, seed: int) -> Any:
        try:
            return self.function(params, seed)
        except Exception as error:
            if suggests_misuse(error):
                error.add_note(f"Note that {CONVENTION}.")
            elif note := missing_parameter(error, params):
                error.add_note(note)
            raise

    def check(self, varied: Collection[str], fixed: Collection[str] = ()) -> None:
        check_signature(self.function, self.name, [*varied, *fixed])

    def warm_up(self) -> None:
        getattr(self.function, "warm_up", lambda: None)()

    def identity(self) -> dict[str, Any]:
        return getattr(self.function, "identity", dict)()

    def code(self) -> list[Any]:
        return [self.function]

    def wrapped(self) -> Any:
        return self.function

    def in_words(self) -> str:
        inner = getattr(self.function, "func", self.function)
        words = self.name
        if inspect.isroutine(inner):
            words = f"the function {words}" if words.isidentifier() else "an unnamed function"
        purpose = " ".join(str(inner.__doc__ or "").strip().split("\n\n")[0].split()).rstrip(".")
        return f"{words}, “{purpose}”" if 0 < len(purpose) <= _LONGEST_PURPOSE else words

    def cheap_parameters(self) -> tuple[str, ...]:
        return tuple(getattr(self.function, "cheap_parameters", ()))

    def simulate_many(self, params: Params, variations: Mapping[str, np.ndarray], seed: int) -> Any:
        return self.function.simulate_many(params, variations, seed)


class SimulatorAdapter(FunctionAdapter):
    """A `simulators.Simulator`, which declares its parameters and refuses any others."""

    def __init__(self, simulator: Simulator) -> None:
        super().__init__(simulator)
        self._declared = {parameter.name: parameter for parameter in simulator.parameters}

    def warm_up_for(self, fixed: Mapping[str, Any]) -> None:
        self.function.warm_up_for(fixed)

    def identity(self) -> dict[str, Any]:
        return {"name": self.name}

    def declared_parameters(self) -> Mapping[str, Parameter]:
        return self._declared

    def output_units(self) -> Mapping[str, str]:
        return self.function.units

    def takes(self, name: str) -> bool:
        return name in self._declared

    def check(self, varied: Collection[str], fixed: Collection[str] = ()) -> None:
        for name in varied:
            self.function.parameter(name)

    def check_values(self, params: Params) -> None:
        self.function.resolve(params)

    def is_deterministic(self, fixed: Mapping[str, Any], varied: Collection[str]) -> bool | None:
        return self.function.is_deterministic(fixed, varied)

    def with_times(self, params: Params, times: tuple[float, ...], to_the_end: bool) -> Params:
        if "output_times" not in self._declared:
            return params
        duration = self._declared.get("duration") if to_the_end else None
        if duration and duration.default:
            end = params.get("duration", duration.default)
            times = (*times, end) if end > times[-1] else times
        return {**params, "output_times": times}


def adapt(simulate: Simulate) -> Adapter:
    """Any callable model as an Adapter."""
    if isinstance(simulate, Adapter):
        return simulate
    if isinstance(simulate, Simulator):
        return SimulatorAdapter(simulate)
    return FunctionAdapter(simulate)
