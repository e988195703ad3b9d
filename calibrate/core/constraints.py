"""Conditions between parameters, as functions or as text such as "a + b <= 1"."""

from __future__ import annotations

import ast
import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from calibrate.core.errors import InputError, suggest
from calibrate.core.plain import digest
from calibrate.core.space import Space

Constraint = str | Callable[[dict[str, Any]], bool]

_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "abs": abs,
    "min": min,
    "max": max,
    "sqrt": math.sqrt,
    "exp": math.exp,
    "log": math.log,
}
# Text from a study file is arithmetic only: no attributes, subscripts or other calls.
_SYNTAX = (
    *(ast.Expression, ast.Compare, ast.BoolOp, ast.BinOp, ast.UnaryOp, ast.Call, ast.Name),
    *(ast.Constant, ast.Load, ast.And, ast.Or, ast.Not, ast.UAdd, ast.USub),
    *(ast.Add, ast.Sub, ast.Mult, ast.Div, ast.Pow, ast.Mod),
    *(ast.Lt, ast.LtE, ast.Gt, ast.GtE, ast.Eq, ast.NotEq),
)


class Constraints:
    """Tells feasible values from infeasible ones."""

    def __init__(
        self, given: Constraint | Iterable[Constraint], space: Space, fixed: Mapping[str, Any]
    ) -> None:
        self._given = [given] if isinstance(given, str) or callable(given) else list(given)
        self._space, self._fixed = space, fixed
        names = [*space.names, *fixed]
        self._tests = [c if callable(c) else _compile(c, names) for c in self._given]

    def __bool__(self) -> bool:
        return bool(self._tests)

    def describe(self) -> list[str]:
        """Each constraint in words, then a digest of what they allow: functions show no more."""
        words = [c if isinstance(c, str) else "a function" for c in self._given]
        return [*words, digest(self.hold(self._sample(1000)).tobytes())]

    def leave_room(self) -> bool:
        """Whether any of a great many random points is feasible."""
        return any(self.hold(part).any() for part in np.split(self._sample(100_000), 200))

    def hold(self, values: np.ndarray) -> np.ndarray:
        """For each row of values, whether every constraint holds."""
        if not self._tests:
            return np.ones(len(values), dtype=bool)
        rows = ({**self._fixed, **self._space.params(row)} for row in values)
        return np.array([all(_ask(test, row) for test in self._tests) for row in rows], dtype=bool)

    def _sample(self, count: int) -> np.ndarray:
        return self._space.values(np.random.default_rng(0).random((count, len(self._space.names))))


def _ask(test: Callable[[dict[str, Any]], Any], params: dict[str, Any]) -> bool:
    answer = test(params)
    if not isinstance(answer, bool | np.bool_):
        raise InputError(
            f"a constraint returned {answer!r}: return True where the parameters are allowed"
        )
    return bool(answer)


def _compile(text: Any, names: list[str]) -> Callable[[dict[str, Any]], bool]:
    cure = 'write a comparison such as "a + b <= 1", with ** for a power'
    try:
        tree = ast.parse(text.strip(), mode="eval")
    except (SyntaxError, AttributeError, ValueError):
        raise InputError(f"constraints: {text!r} cannot be read: {cure}") from None
    called = [node.func for node in ast.walk(tree) if isinstance(node, ast.Call)]
    compares = any(isinstance(node, ast.Compare) for node in ast.walk(tree))
    for node in ast.walk(tree):
        if not compares or not isinstance(node, _SYNTAX):
            raise InputError(f"constraints: {text!r} is not plain arithmetic: {cure}")
        if isinstance(node, ast.Name):
            known = _FUNCTIONS if node in called else names
            if node.id not in known:
                raise InputError(f"constraints: {node.id!r} is unknown: {suggest(node.id, known)}")
        elif isinstance(node, ast.Constant) and type(node.value) is int:
            node.value = float(node.value)  # a power of floats overflows at once; of ints, never
    code = compile(tree, "<constraint>", "eval")
    scope = {"__builtins__": {}, **_FUNCTIONS}

    def holds(params: dict[str, Any]) -> bool:
        try:
            return eval(code, scope, params)
        except (ArithmeticError, ValueError):  # undefined here, like log(-1)
            return False
        except TypeError as error:
            raise InputError(f"constraints: {text!r} fails ({error}): {cure}") from None

    return holds
