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
    """One input of a model.

    Attributes:
        name: its key in `params`.
        default: its value if none is given. The type of this (float, int, bool or str) is the
            parameter's type. None makes it optional: a real number, unless `parse` is given.
        unit: shown beside its value in lists and reports.
        meaning: a few words on what it does.
        valid: the least and the greatest number allowed.
        search: the range in which it is usually fitted. The parameters that have one make up the
            vector that `Simulator.simulate` takes in place of a dict.
        choices: the texts allowed, if it is one of several.
        parse: a function that checks and converts a structured value, such as a list, in place
            of the checks above. It raises ValueError with the cure.
    """

    name: str
    default: Any
    unit: str = ""
    meaning: str = ""
    valid: tuple[float, float] = (-math.inf, math.inf)
    search: tuple[float, float] | None = None
    choices: tuple[str, ...] = ()
    parse: Callable[[Any], Any] | None = None

    def check(self, value: Any) -> Any:
        """Check a value of this parameter.

        Args:
            value: what a user or a search gave.

        Returns:
            The value in this parameter's type.

        Raises:
            ValueError: the value is not allowed.
        """
        if value is None and self.default is None:
            return None
        if self.parse is not None:
            try:
                return self.parse(value)
            except (TypeError, ValueError, OverflowError) as error:
                raise ValueError(f"{self.name}: {error}") from None
        if self.choices:
            if isinstance(value, str) and value in self.choices:
                return value
        elif isinstance(self.default, bool):
            if isinstance(value, bool | np.bool_):
                return bool(value)
        elif is_number(value) and self.valid[0] <= value <= self.valid[1]:
            if not isinstance(self.default, int):
                return float(value)
            if value == int(value):
                return int(value)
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


class Parameters(tuple[Parameter, ...]):
    """A model's parameters in order. A name serves as an index too."""

    def __init__(self, parameters: Iterable[Parameter]) -> None:
        self.by_name = {parameter.name: parameter for parameter in self}
        self.defaults = {parameter.name: parameter.default for parameter in self}
        if len(self.by_name) < len(self):
            raise ValueError("two parameters have the same name: rename one")

    def __getitem__(self, index: Any) -> Any:
        return self.by_name[index] if isinstance(index, str) else super().__getitem__(index)

    def __contains__(self, item: object) -> bool:
        return item in self.by_name if isinstance(item, str) else super().__contains__(item)


def is_number(value: Any) -> bool:
    """Whether `value` is a real number that a float can hold. True and False are not."""
    # Asking the abstract class is slow, and this runs for every value of every simulation.
    plain = type(value) is float or type(value) is int
    if not plain and (isinstance(value, bool) or not isinstance(value, numbers.Real)):
        return False
    try:
        return math.isfinite(value)
    except OverflowError:
        return False


def suggest(name: str, known: Iterable[str]) -> str:
    """The cure for a mistyped name."""
    names = {each.casefold(): each for each in known}
    for nearest in difflib.get_close_matches(str(name).casefold(), names, n=1, cutoff=0.5):
        return f"did you mean {names[nearest]!r}?"
    return "choose from " + ", ".join(names.values())


class Simulator(ABC):
    """A model with declared parameters. Subclasses give `run`; callers use `simulate`.

    A model that declares a parameter `output_times` is asked for its curves at exactly the
    times of the observed data.

    Attributes:
        name: what messages and reports call the model; by default its class's name in lower case.
        parameters: its inputs in order. A name serves as an index too.
        units: the unit of each output.
        cheap_parameters: those that affect only a cheap last stage of the model, so that a sweep
            can run the expensive stage once for all their values. See `simulate_many`.
    """

    name: ClassVar[str]
    parameters: ClassVar[tuple[Parameter, ...]]
    units: ClassVar[Mapping[str, str]] = {}
    cheap_parameters: ClassVar[tuple[str, ...]] = ()
    _declared: ClassVar[Parameters]

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if hasattr(cls, "parameters"):
            cls.parameters = cls._declared = Parameters(cls.parameters)
            if not hasattr(cls, "name"):
                cls.name = cls.__name__.lower()

    @abstractmethod
    def run(self, params: Params, seed: int) -> Output:
        """The model itself, which a subclass writes.

        Args:
            params: a checked value for every parameter.
            seed: the source of all the run's randomness.

        Returns:
            Numbers and arrays by name. Curves have their times under "time".
        """

    def check(self, params: Params) -> None:  # noqa: B027
        """Raise ValueError if values that are each valid are impossible or too large together.

        Args:
            params: a value for every parameter.
        """

    def is_deterministic(self, fixed: Mapping[str, Any], searched: Iterable[str]) -> bool | None:
        """Say whether the seed has no effect, which saves a fit from finding out.

        Args:
            fixed: the values that the study fixes.
            searched: the names of the parameters that it varies.

        Returns:
            True if the seed has no effect at any of their values, False if it has, or None if
                that is unknown.
        """
        return None

    def warm_up(self) -> None:  # noqa: B027
        """Load or compile the kernels, so that this does not count against a timeout."""

    def warm_up_for(self, fixed: Mapping[str, Any]) -> None:
        """Internal: `warm_up`, less whatever a study with these fixed values never runs."""
        self.warm_up()

    def parameter(self, name: str) -> Parameter:
        """Look a parameter up.

        Args:
            name: its name.

        Returns:
            Its declaration.

        Raises:
            ValueError: there is none of that name. The message suggests the nearest.
        """
        known = self._declared.by_name
        if name not in known:
            raise ValueError(f"{self.name} has no parameter {name!r}: {suggest(name, known)}")
        return known[name]

    def resolve(self, params: Mapping[str, Any] | Sequence[float] | np.ndarray | None) -> Params:
        """Check parameters and fill in the defaults.

        Args:
            params: as for `simulate`.

        Returns:
            A value for every parameter, as `run` gets them.
        """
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
        resolved = self._declared.defaults.copy()
        for name, value in params.items():
            resolved[name] = self.parameter(name).check(value)
        self.check(resolved)
        return resolved

    def simulate(
        self, params: Mapping[str, Any] | Sequence[float] | np.ndarray | None = None, seed: int = 0
    ) -> Output:
        """Simulate once.

        Args:
            params: values by name; the others keep their defaults. Or a vector with a value for
                each parameter that has a `search` range, in order.
            seed: a whole number from 0 to 2³² − 1. The same seed gives the same output.

        Returns:
            Numbers and arrays by name. Curves have their times under "time".

        Raises:
            ValueError: a name, a value or the seed is not valid.
        """
        return self.run(self.resolve(params), check_seed(seed))

    def simulate_many(
        self, params: Mapping[str, Any], variations: Mapping[str, np.ndarray], seed: int
    ) -> Mapping[str, np.ndarray]:
        """Simulate with several values of the cheap parameters.

        A model with `cheap_parameters` overrides this to run its expensive stage only once.

        Args:
            params: the values that all the runs share.
            variations: for some of the cheap parameters, an array with a value for each run.
            seed: the seed of all the runs.

        Returns:
            For each output that is a single number, an array with its value in each run.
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


def check_size(what: str, size: float, limit: float, cure: str) -> None:
    """Raise ValueError if a size that several parameters make together is past its limit."""
    if size > limit:
        raise ValueError(f"{what} is {size:.3g}, over the limit of {limit:.3g}: {cure}")


def check_seed(seed: Any) -> int:
    """Return `seed` as a Python int, or raise ValueError."""
    if isinstance(seed, bool) or not isinstance(seed, int | np.integer) or not 0 <= seed < 2**32:
        raise ValueError(f"seed = {seed!r} is not valid: give a whole number from 0 to {2**32 - 1}")
    return int(seed)
