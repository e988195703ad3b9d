"""The interface that every model stands behind."""

from __future__ import annotations

import difflib
import math
import numbers
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

Output = Mapping[str, Any]
Params = dict[str, Any]


@dataclass(frozen=True)
class Parameter:
    """One input of a model. The type of `default` (float, int, bool, str) is its type."""

    name: str
    default: Any
    unit: str = ""
    meaning: str = ""
    valid: tuple[float, float] = (-math.inf, math.inf)
    search: tuple[float, float] | None = None
    choices: tuple[str, ...] = ()
    parse: Callable[[Any], Any] | None = None
    """Checks and converts a structured or optional value; raises ValueError with the cure."""

    def check(self, value: Any) -> Any:
        """Return `value` in this parameter's type, or raise ValueError."""
        if self.parse is not None:
            if value is None and self.default is None:
                return None
            try:
                return self.parse(value)
            except (TypeError, ValueError) as error:
                raise ValueError(f"{self.name}: {error}") from None
        if self.choices:
            if isinstance(value, str) and value in self.choices:
                return value
        elif isinstance(self.default, bool):
            if isinstance(value, bool | np.bool_):
                return bool(value)
        elif isinstance(value, numbers.Real) and not isinstance(value, bool):
            number = float(value)
            if math.isfinite(number) and self.valid[0] <= number <= self.valid[1]:
                if not isinstance(self.default, int):
                    return number
                if number.is_integer():
                    return int(number)
        raise ValueError(f"{self.name} = {value!r} is not valid: give {self.allowed}")

    @property
    def allowed(self) -> str:
        """The valid values, in words."""
        if self.parse is not None:
            return "see its meaning"
        if self.choices:
            return "one of " + ", ".join(map(repr, self.choices))
        if isinstance(self.default, bool):
            return "true or false"
        kind = "a whole number" if isinstance(self.default, int) else "a number"
        return f"{kind} from {self.valid[0]:.10g} to {self.valid[1]:.10g}"


def suggest(name: str, known: Iterable[str]) -> str:
    """The cure for a mistyped name."""
    names = list(known)
    nearest = difflib.get_close_matches(str(name), names, n=1, cutoff=0.5)
    return f"did you mean {nearest[0]!r}?" if nearest else "choose from " + ", ".join(names)


class Simulator(ABC):
    """A model with declared parameters. Subclasses give `run`; callers use `simulate`.

    A model that declares a parameter `output_times` is asked for its curves at exactly the
    times of the observed data.
    """

    name: ClassVar[str]
    parameters: ClassVar[tuple[Parameter, ...]]
    units: ClassVar[Mapping[str, str]] = {}
    """The unit of each output."""
    cheap_parameters: ClassVar[tuple[str, ...]] = ()
    """Parameters that touch only a cheap last stage; see `simulate_many`."""

    @abstractmethod
    def run(self, params: Params, seed: int) -> Output:
        """Simulate once. `params` is complete and checked."""

    def check(self, params: Params) -> None:  # noqa: B027
        """Raise ValueError if values that are each valid are impossible or too large together."""

    def is_deterministic(self, fixed: Mapping[str, Any], searched: Iterable[str]) -> bool | None:
        """Whether the seed is without effect for all values of `searched`; None if unknown."""
        return None

    def warm_up(self) -> None:  # noqa: B027
        """Load or compile the kernels, so that this does not count against a timeout."""

    def parameter(self, name: str) -> Parameter:
        """The declared parameter of that name."""
        for parameter in self.parameters:
            if parameter.name == name:
                return parameter
        cure = suggest(name, (parameter.name for parameter in self.parameters))
        raise ValueError(f"{self.name} has no parameter {name!r}: {cure}")

    def resolve(self, params: Mapping[str, Any] | Sequence[float] | np.ndarray | None) -> Params:
        """Check `params` and fill in the defaults."""
        if params is None:
            params = {}
        elif not isinstance(params, Mapping):
            names = [parameter.name for parameter in self.parameters if parameter.search]
            if np.ndim(params) != 1 or len(params) != len(names):
                raise ValueError(
                    f"{self.name} takes a dict, or a vector of {len(names)} values: "
                    + ", ".join(names)
                )
            params = dict(zip(names, params, strict=True))
        resolved = {parameter.name: parameter.default for parameter in self.parameters}
        for name, value in params.items():
            resolved[name] = self.parameter(name).check(value)
        self.check(resolved)
        return resolved

    def simulate(
        self, params: Mapping[str, Any] | Sequence[float] | np.ndarray | None = None, seed: int = 0
    ) -> Output:
        """Simulate once. `params` is a dict, or a vector of the searchable ones in order."""
        return self.run(self.resolve(params), check_seed(seed))

    def simulate_many(
        self, params: Mapping[str, Any], variations: Mapping[str, np.ndarray], seed: int
    ) -> Mapping[str, np.ndarray]:
        """The scalar outputs for each row of `variations`, whose keys are cheap parameters.

        A model with `cheap_parameters` overrides this to run its dear stage once.
        """
        rows = zip(*(column.tolist() for column in variations.values()), strict=True)
        outputs = [
            self.simulate({**params, **dict(zip(variations, row, strict=True))}, seed)
            for row in rows
        ]
        scalars = [name for name, value in outputs[0].items() if np.ndim(value) == 0]
        return {name: np.array([output[name] for output in outputs]) for name in scalars}

    def __call__(self, params: Mapping[str, Any], seed: int) -> Output:
        return self.simulate(params, seed)

    def __repr__(self) -> str:
        return f"<simulator {self.name}>"


def check_seed(seed: Any) -> int:
    """Return `seed` as a Python int, or raise ValueError."""
    if isinstance(seed, bool) or not isinstance(seed, int | np.integer) or not 0 <= seed < 2**32:
        raise ValueError(f"seed = {seed!r} is not valid: give a whole number from 0 to {2**32 - 1}")
    return int(seed)
