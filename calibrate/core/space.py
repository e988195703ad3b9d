"""The parameters that a study varies, and their map to and from the unit cube."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from calibrate.core.checks import is_number
from calibrate.core.errors import InputError, suggest


def _check_ends(low: Any, high: Any) -> None:
    if not (is_number(low) and is_number(high) and math.isfinite(high - low)):
        raise InputError(f"the range {low!r} to {high!r} is not valid: give two finite numbers")
    if low == high:
        raise InputError(f"the range {low} to {high} is one value: widen it, or put it in `fixed`")
    if low > high:
        raise InputError(f"the range {low} to {high} is backwards: give the lower end first")


@dataclass(frozen=True)
class Real:
    """A parameter that takes any number in a range.

    Args:
        low: the least value.
        high: the greatest value.
        log: search on a logarithmic scale, so that each decade gets the same attention.
    """

    low: float
    high: float
    log: bool = False

    def __post_init__(self) -> None:
        _check_ends(self.low, self.high)
        if self.log and self.low <= 0:
            raise InputError(f"a log range cannot start at {self.low}: give a low end above 0")
        object.__setattr__(self, "low", float(self.low))
        object.__setattr__(self, "high", float(self.high))


@dataclass(frozen=True)
class Integer:
    """A parameter that takes whole numbers.

    Args:
        low: the least value.
        high: the greatest value, which is included.
    """

    low: int
    high: int

    def __post_init__(self) -> None:
        _check_ends(self.low, self.high)
        if self.low % 1 or self.high % 1 or max(-self.low, self.high) > 2**50:
            raise InputError(
                f"the range {self.low} to {self.high} is not valid: give whole numbers within ±2^50"
            )
        object.__setattr__(self, "low", int(self.low))
        object.__setattr__(self, "high", int(self.high))


@dataclass(frozen=True)
class Choice:
    """A parameter that takes one of several values, in no order.

    Args:
        choices: text, numbers or lists of them.
    """

    choices: Sequence[Any]

    def __post_init__(self) -> None:
        if not isinstance(self.choices, list | tuple | range | np.ndarray) or not len(self.choices):
            raise InputError(f"the choices {self.choices!r} are not valid: give a list of values")
        values = tuple(v.item() if isinstance(v, np.generic) else v for v in self.choices)
        try:
            distinct = {json.dumps(value, allow_nan=False) for value in values}
        except (TypeError, ValueError):
            raise InputError(
                "choices must be text, finite numbers or lists of them, so that they can be "
                "stored: give names, and look the objects up inside the model"
            ) from None
        if len(distinct) < len(values):
            raise InputError(f"the choices {list(values)!r} repeat a value: give each once")
        object.__setattr__(self, "choices", values)


Range = Real | Integer | Choice
Ranges = Mapping[str, Range | Sequence[float]]


def as_range(name: str, given: Any) -> Range:
    """A range as it is, or a pair as a real one."""
    if isinstance(given, Range):
        return given
    if not isinstance(given, list | tuple | np.ndarray) or len(given) != 2:
        raise InputError(
            f"parameter {name!r}: {given!r} is not a range: give (low, high), Real, Integer or "
            "Choice, or put a constant in `fixed`"
        )
    try:
        return Real(*given)
    except InputError as error:
        raise InputError(f"parameter {name!r}: {error}") from None


class Space:
    """Named ranges. A *point* lies in the unit cube; its *values* are in the parameters' own
    units, with a choice as its index; *params* is the dict that a model takes.
    """

    def __init__(self, ranges: Ranges) -> None:
        if not isinstance(ranges, Mapping) or not ranges:
            raise InputError("no parameters to vary: give each name a range, such as (0.1, 5)")
        if not all(isinstance(name, str) for name in ranges):
            raise InputError("a parameter's name is not text: put it in quotes")
        self.ranges = {name: as_range(name, given) for name, given in ranges.items()}
        self.names = tuple(self.ranges)
        axes = list(self.ranges.values())
        ends = [(0, len(a.choices) - 1) if isinstance(a, Choice) else (a.low, a.high) for a in axes]
        self.low, self.high = np.array(ends, dtype=float).T
        self.unordered = np.array([isinstance(axis, Choice) for axis in axes])
        self.log = np.array([isinstance(axis, Real) and axis.log for axis in axes])
        discrete = [not isinstance(axis, Real) for axis in axes]
        self.levels = np.where(discrete, self.high - self.low + 1, 0).astype(np.int64)
        self._discrete = np.flatnonzero(discrete).tolist()
        self._logarithmic = np.flatnonzero(self.log).tolist()

    def snap(self, points: np.ndarray) -> np.ndarray:
        """Clip to the cube, and move discrete axes to the centres of their values."""
        points = np.clip(np.asarray(points, dtype=float), 0.0, 1.0)
        for axis in self._discrete:
            points[..., axis] = (self._level(points, axis) + 0.5) / self.levels[axis]
        return points

    def values(self, points: np.ndarray) -> np.ndarray:
        """The values of points in the cube."""
        values = (1 - points) * self.low + points * self.high
        for axis in self._logarithmic:
            share = points[..., axis]
            values[..., axis] = self.low[axis] ** (1 - share) * self.high[axis] ** share
        for axis in self._discrete:
            values[..., axis] = self.low[axis] + self._level(points, axis)
        return np.clip(values, self.low, self.high)  # rounding may step outside

    def points(self, values: np.ndarray) -> np.ndarray:
        """The inverse of `values`."""
        half = (self.levels > 0) / 2
        points = (values - self.low + half) / (self.high - self.low + 2 * half)
        for axis in self._logarithmic:
            low, high = math.log(self.low[axis]), math.log(self.high[axis])
            points[..., axis] = (np.log(values[..., axis]) - low) / (high - low)
        return points

    def stretch(self, point: np.ndarray) -> np.ndarray:
        """How fast each value grows along its axis of the cube, at `point`."""
        rates = self.high - self.low + (self.levels > 0)
        for axis in self._logarithmic:
            rates[axis] = self.values(point)[axis] * math.log(self.high[axis] / self.low[axis])
        return rates

    def params(self, values: np.ndarray) -> dict[str, Any]:
        """One row of values as plain Python objects by name."""
        params = dict(zip(self.names, values.tolist(), strict=True))
        for axis in self._discrete:
            name = self.names[axis]
            span, whole = self.ranges[name], int(params[name])
            params[name] = span.choices[whole] if isinstance(span, Choice) else whole
        return params

    def locate(self, params: Mapping[str, Any]) -> np.ndarray:
        """The point of `params`. A parameter that is left out takes the middle of its range."""
        values = self.values(np.full(len(self.names), 0.5))
        for name, value in params.items():
            if name not in self.ranges:
                raise InputError(f"{name!r} is not a varied parameter: {suggest(name, self.names)}")
            values[self.names.index(name)] = self._value(name, value)
        return self.points(values)

    def describe(self) -> list[dict[str, Any]]:
        """The ranges as JSON, in order."""
        return [
            {"name": name, "kind": type(span).__name__.lower(), **asdict(span)}
            for name, span in self.ranges.items()
        ]

    @classmethod
    def from_description(cls, description: list[dict[str, Any]]) -> Space:
        """The inverse of `describe`."""
        kinds = {"real": Real, "integer": Integer, "choice": Choice}
        entries = [dict(entry) for entry in description]
        return cls({entry.pop("name"): kinds[entry.pop("kind")](**entry) for entry in entries})

    def _level(self, points: np.ndarray, axis: int) -> np.ndarray:
        return np.minimum(np.floor(points[..., axis] * self.levels[axis]), self.levels[axis] - 1)

    def _value(self, name: str, value: Any) -> float:
        span = self.ranges[name]
        if isinstance(span, Choice):
            if value in span.choices:
                return span.choices.index(value)
            cure = f"one of {list(span.choices)!r}"
        else:
            whole = isinstance(span, Integer)
            if is_number(value) and span.low <= value <= span.high and not (whole and value % 1):
                return value
            cure = f"a {'whole ' * whole}number from {span.low} to {span.high}"
        raise InputError(f"{name} = {value!r} is outside its range: give {cure}")
