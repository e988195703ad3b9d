"""The values that a parameter may take."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from calibrate.core.checks import check_whole, is_number
from calibrate.core.errors import InputError

_LARGEST_SIZE = 1000
"""Far beyond what any search can do, so a larger size is a mistake."""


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
        size: make it a NumPy array of so many numbers, each in this range.
    """

    low: float
    high: float
    log: bool = False
    size: int | None = None

    def __post_init__(self) -> None:
        _check_ends(self.low, self.high)
        if self.log and self.low <= 0:
            raise InputError(f"a log range cannot start at {self.low}: give a low end above 0")
        object.__setattr__(self, "low", float(self.low))
        object.__setattr__(self, "high", float(self.high))
        if self.size is not None:
            object.__setattr__(self, "size", check_whole("size", self.size, 1, _LARGEST_SIZE))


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


@dataclass(frozen=True)
class Simplex:
    """A NumPy array of shares that are at least 0 and sum to 1.

    Args:
        size: how many shares. The search has one dimension fewer.
    """

    size: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "size", check_whole("size", self.size, 2, _LARGEST_SIZE))


@dataclass(frozen=True)
class Ordered:
    """A NumPy array of rising numbers, such as the days on which a rate changes.

    Args:
        low: the least value of the first.
        high: the greatest value of the last.
        size: how many numbers.
    """

    low: float
    high: float
    size: int

    def __post_init__(self) -> None:
        _check_ends(self.low, self.high)
        object.__setattr__(self, "low", float(self.low))
        object.__setattr__(self, "high", float(self.high))
        object.__setattr__(self, "size", check_whole("size", self.size, 1, _LARGEST_SIZE))


Range = Real | Integer | Choice
"""That of one number or choice."""
AnyRange = Range | Simplex | Ordered
Ranges = Mapping[str, AnyRange | Sequence[float]]


def as_range(name: str, given: Any) -> AnyRange:
    """A range as it is, or a pair as a real one."""
    if isinstance(given, AnyRange):
        return given
    if not isinstance(given, list | tuple | np.ndarray) or len(given) != 2:
        raise InputError(
            f"parameter {name!r}: {given!r} is not a range: give (low, high), Real, Integer, "
            "Choice, Simplex or Ordered, or put a constant in `fixed`"
        )
    try:
        return Real(*given)
    except InputError as error:
        raise InputError(f"parameter {name!r}: {error}") from None
