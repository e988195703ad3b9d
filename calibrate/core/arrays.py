"""Parameters that are arrays, as several axes of the unit cube."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from calibrate.core.errors import InputError
from calibrate.core.ranges import Ordered, Real, Simplex

_LEAST_GAP = 1e-9
"""Between ordered values, as a share of their range, so that no two are ever equal."""
_SUM_TOLERANCE = 1e-6
"""Shares that are typed in have no more digits."""


class Array:
    """Numbers that vary independently. Each method works on the last axis of its argument."""

    is_coupled = False

    def __init__(self, name: str, span: Any, first: int) -> None:
        self.name, self.span = name, span
        self.elements = [f"{name}[{index}]" for index in range(span.size)]
        self.axes = slice(first, first + span.size)

    @property
    def element_range(self) -> Real:
        return Real(self.span.low, self.span.high, getattr(self.span, "log", False))

    def couple(self, independent: np.ndarray) -> np.ndarray:
        """Turn values that are independent and uniform into ones that are uniform on the set."""
        return independent

    def uncouple(self, values: np.ndarray) -> np.ndarray:
        """The inverse of `couple`."""
        return values

    def complete(self, values: np.ndarray) -> np.ndarray:
        """All elements, from the values of the axes."""
        return values.copy()

    def check(self, elements: np.ndarray) -> None:
        """Refuse elements that are each in range, but not allowed together."""


class Rising(Array):
    """Each number is drawn as the least of those still to come, above the one before."""

    is_coupled = True

    def couple(self, independent: np.ndarray) -> np.ndarray:
        low, width, gaps = self._frame()
        left = _break_stick((independent - low) / width)
        return np.minimum(low + width * ((1 - gaps[-1]) * (1 - left) + gaps), self.span.high)

    def uncouple(self, values: np.ndarray) -> np.ndarray:
        low, width, gaps = self._frame()
        return low + width * _mend_stick(1 - ((values - low) / width - gaps) / (1 - gaps[-1]))

    def check(self, elements: np.ndarray) -> None:
        if (np.diff(elements) < 0).any():
            raise InputError(f"{self.name} = {elements.tolist()} does not rise: sort it")

    def _frame(self) -> tuple[float, float, np.ndarray]:
        gaps = _LEAST_GAP * np.arange(self.span.size)
        return self.span.low, self.span.high - self.span.low, gaps


class Shares(Array):
    """The last share has no axis: it is what the others leave."""

    is_coupled = True
    element_range = Real(0, 1)

    def __init__(self, name: str, span: Simplex, first: int) -> None:
        super().__init__(name, span, first)
        self.axes = slice(first, first + span.size - 1)

    def couple(self, independent: np.ndarray) -> np.ndarray:
        return np.abs(np.diff(_break_stick(independent), prepend=1.0))

    def uncouple(self, values: np.ndarray) -> np.ndarray:
        return _mend_stick(1 - np.cumsum(values, axis=-1))

    def complete(self, values: np.ndarray) -> np.ndarray:
        rest = np.maximum(1 - values.sum(axis=-1, keepdims=True), 0.0)
        return np.concatenate([values, rest], axis=-1)

    def check(self, elements: np.ndarray) -> None:
        if abs(elements.sum() - 1) > _SUM_TOLERANCE:
            raise InputError(f"{self.name} sums to {elements.sum():.7g}: give shares that sum to 1")


def as_array(name: str, span: Any, first: int) -> Array | None:
    """The parameter as an array that starts at axis `first`, or None if it is no array."""
    kind = {Simplex: Shares, Ordered: Rising}.get(type(span), Array)
    return kind(name, span, first) if getattr(span, "size", None) else None


def flatten(params: Mapping[str, Any]) -> dict[str, Any]:
    """Parameters with an entry such as "rates[0]" for each element of an array."""
    flat: dict[str, Any] = {}
    for name, value in params.items():
        if isinstance(value, np.ndarray):
            flat |= {f"{name}[{index}]": item for index, item in enumerate(value.tolist())}
        else:
            flat[name] = value
    return flat


def _break_stick(uniform: np.ndarray) -> np.ndarray:
    """What is left of a unit stick after each break. The least of k uniforms is Beta(1, k)."""
    to_come = np.arange(uniform.shape[-1], 0, -1)
    return np.cumprod(np.clip(1 - uniform, 0, 1) ** (1 / to_come), axis=-1)


def _mend_stick(left: np.ndarray) -> np.ndarray:
    """The inverse of `_break_stick`."""
    before = np.concatenate([np.ones_like(left[..., :1]), left[..., :-1]], axis=-1)
    kept = np.divide(left, before, out=np.zeros_like(left), where=before > 0)
    return 1 - np.clip(kept, 0, 1) ** np.arange(left.shape[-1], 0, -1)
