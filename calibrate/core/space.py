"""The parameters that a study varies, and their map to and from the unit cube."""

from __future__ import annotations

import ast
import json
import math
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from calibrate.core.arrays import Array, as_array
from calibrate.core.checks import is_number
from calibrate.core.errors import InputError, suggest
from calibrate.core.plain import plain
from calibrate.core.ranges import Choice, Integer, Ordered, Range, Ranges, Real, Simplex, as_range

_KINDS = {kind.__name__.lower(): kind for kind in (Real, Integer, Choice, Simplex, Ordered)}


class Space:
    """Named ranges, as the axes of a unit cube.

    A *point* lies in the cube. Its *values* are in the parameters' own units, one for each axis,
    with a choice as its index. *Params* is the dict that a model takes. An array is one of the
    `parameters`, but has several axes, with `names` such as "rates[0]".
    """

    def __init__(self, ranges: Ranges) -> None:
        if not isinstance(ranges, Mapping) or not ranges:
            raise InputError("no parameters to vary: give each name a range, such as (0.1, 5)")
        if not all(isinstance(name, str) for name in ranges):
            raise InputError("a parameter's name is not text: put it in quotes")
        self.parameters = {name: as_range(name, given) for name, given in ranges.items()}
        self.arrays: dict[str, Array] = {}
        self.ranges: dict[str, Range] = {}
        """That of each axis."""
        self.elements: dict[str, Range] = {}
        """Those of the axes, and of the last share of each simplex, which has no axis."""
        for name, span in self.parameters.items():
            if array := as_array(name, span, len(self.ranges)):
                if clash := set(array.elements) & ranges.keys():
                    raise InputError(f"{min(clash)!r} is part of {name!r} too: rename one of them")
                self.arrays[name], count = array, array.axes.stop - array.axes.start
                self.ranges |= dict.fromkeys(array.elements[:count], array.element_range)
                self.elements |= dict.fromkeys(array.elements, array.element_range)
            elif isinstance(span, Range):
                self.ranges[name] = self.elements[name] = span
        self.names = tuple(self.ranges)
        self._axes = {name: axis for axis, name in enumerate(self.names)}
        self._coupled = [array for array in self.arrays.values() if array.is_coupled]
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
        points = np.asarray(points, dtype=float).clip(0.0, 1.0)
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
        return self.couple(values.clip(self.low, self.high))  # rounding may step outside

    def couple(self, values: np.ndarray) -> np.ndarray:
        """Make shares sum to 1 and ordered values rise, in values that were drawn axis by axis."""
        values = values.copy() if self._coupled else values
        for array in self._coupled:
            values[..., array.axes] = array.couple(values[..., array.axes])
        return values

    def points(self, values: np.ndarray) -> np.ndarray:
        """The inverse of `values`."""
        values = np.array(values, dtype=float)
        for array in self._coupled:
            values[..., array.axes] = array.uncouple(values[..., array.axes])
        return self.positions(values)

    def positions(self, values: np.ndarray) -> np.ndarray:
        """How far along its own range each value lies. If none is coupled, that is its point."""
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
        """One row of values as the objects that a model takes, by name."""
        return self.params_of_rows(values[None])[0]

    def params_of_rows(self, values: np.ndarray) -> list[dict[str, Any]]:
        """The `params` of each row."""
        rows: list[dict[str, Any]] = [{} for _ in range(len(values))]
        for name, span in self.parameters.items():
            if array := self.arrays.get(name):
                column: list[Any] = [array.complete(own) for own in values[:, array.axes]]
            else:
                column = values[:, self._axes[name]].tolist()
                if isinstance(span, Choice):
                    column = [span.choices[int(index)] for index in column]
                elif isinstance(span, Integer):
                    column = list(map(int, column))
            for params, value in zip(rows, column, strict=True):
                params[name] = value
        return rows

    def columns(self, values: np.ndarray) -> dict[str, np.ndarray]:
        """Rows of values as an array for each parameter, with one row for each of theirs."""
        columns = as_columns(self.ranges, values)
        arrays = {name: each.complete(values[:, each.axes]) for name, each in self.arrays.items()}
        return {name: (arrays if name in arrays else columns)[name] for name in self.parameters}

    def element_columns(self, values: np.ndarray) -> dict[str, np.ndarray]:
        """Like `columns`, but flat: one for each of the `elements`."""
        columns = self.columns(values)
        for name, array in self.arrays.items():
            columns |= zip(array.elements, columns[name].T, strict=True)
        return {name: columns[name] for name in self.elements}

    def locate(self, params: Mapping[str, Any]) -> np.ndarray:
        """The point of `params`. A parameter that is left out takes the middle of its range."""
        return self.points(self.values_of(params))

    def values_of(self, params: Mapping[str, Any]) -> np.ndarray:
        """The inverse of `params`, checked. What is left out takes the middle of its range."""
        values = self.values(np.full(len(self.names), 0.5))
        for name, value in for_each_condition(params, self.parameters).items():
            if name not in self.parameters:
                cure = suggest(name, self.parameters)
                raise InputError(f"{name!r} is not a varied parameter: {cure}")
            if array := self.arrays.get(name):
                axes = array.axes
                values[axes] = self._elements_of(array, value)[: axes.stop - axes.start]
            else:
                values[self._axes[name]] = self._value(name, value)
        return values

    def describe(self) -> list[dict[str, Any]]:
        """The ranges as JSON, in order."""
        return [
            {"name": name, "kind": type(span).__name__.lower()}
            | {key: value for key, value in vars(span).items() if value is not None}
            for name, span in self.parameters.items()
        ]

    def spell_choices(self) -> dict[str, str]:
        """The choices as Python writes them, which unlike JSON tells a tuple from a list."""
        spans = self.parameters.items()
        return {name: repr(span.choices) for name, span in spans if isinstance(span, Choice)}

    @classmethod
    def from_description(
        cls, description: list[dict[str, Any]], choices: Mapping[str, str] | None = None
    ) -> Space:
        """The inverse of `describe`, and of `spell_choices`."""
        entries = {entry["name"]: dict(entry) for entry in description}
        for name, text in (choices or {}).items():
            with suppress(ValueError, SyntaxError):  # such as an enum, which stays as JSON has it
                entries[name]["choices"] = ast.literal_eval(text)
        return cls({e.pop("name"): _KINDS[e.pop("kind")](**e) for e in entries.values()})

    def _level(self, points: np.ndarray, axis: int) -> np.ndarray:
        return np.minimum(np.floor(points[..., axis] * self.levels[axis]), self.levels[axis] - 1)

    def _elements_of(self, array: Array, given: Any) -> np.ndarray:
        size = len(array.elements)
        items = given.tolist() if isinstance(given, np.ndarray) else given
        if not isinstance(items, list | tuple) or len(items) != size:
            raise InputError(
                f"{array.name} = {given!r} is not valid: give a list of {size} numbers"
            )
        elements = np.array(list(map(self._value, array.elements, items)), dtype=float)
        array.check(elements)
        return elements

    def _value(self, name: str, value: Any) -> float:
        span = self.elements[name]
        if isinstance(span, Choice):
            # As JSON, a list from a file finds its tuple. By its text, True is not taken for 1.
            for spell in (lambda each: json.dumps(plain(each)), plain):
                if spell(value) in (known := [spell(choice) for choice in span.choices]):
                    return known.index(spell(value))
            cure = f"one of {list(span.choices)!r}"
        else:
            whole = isinstance(span, Integer)
            if is_number(value) and span.low <= value <= span.high and not (whole and value % 1):
                return value
            cure = f"a {'whole ' * whole}number from {span.low} to {span.high}"
        raise InputError(f"{name} = {value!r} is outside its range: give {cure}")


def for_each_condition(given: Mapping[str, Any], names: Collection[str]) -> dict[str, Any]:
    """With "north.beta" and its like among `names` in place of "*.beta", unless given as well."""
    spread: dict[str, Any] = {}
    for key, value in given.items():
        has_star = isinstance(key, str) and key.startswith("*.")
        own = [name for name in names if has_star and name.endswith(key[1:])] or [key]
        spread |= {name: given.get(name, value) for name in own}
    return spread


def as_columns(ranges: Mapping[str, Range], values: np.ndarray) -> dict[str, np.ndarray]:
    """Rows of values as an array for each name: of floats, of ints, or of a choice's objects."""
    columns = {}
    for (name, span), column in zip(ranges.items(), values.T, strict=True):
        if isinstance(span, Choice):
            columns[name] = _as_array(span.choices)[column.astype(int)]
        else:
            columns[name] = column.astype(int if isinstance(span, Integer) else float)
    return columns


def _as_array(choices: Sequence[Any]) -> np.ndarray:
    if {type(choice) for choice in choices} in ({float}, {int}, {bool}):
        return np.array(choices)
    return np.fromiter(choices, dtype=object)
