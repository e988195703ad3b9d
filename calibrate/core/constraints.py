"""Conditions between parameters, as functions or as text such as "a + b <= 1"."""

from __future__ import annotations

import ast
import itertools
import math
import re
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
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
    "sum": sum,
    "sqrt": math.sqrt,
    "exp": math.exp,
    "log": math.log,
}
# Text from a study file is arithmetic only: no other attributes, subscripts or calls.
_SYNTAX = (
    *(ast.Expression, ast.Compare, ast.BoolOp, ast.BinOp, ast.UnaryOp, ast.Call, ast.Name),
    *(ast.Constant, ast.Load, ast.And, ast.Or, ast.Not, ast.UAdd, ast.USub),
    *(ast.Add, ast.Sub, ast.Mult, ast.Div, ast.Pow, ast.Mod),
    *(ast.Lt, ast.LtE, ast.Gt, ast.GtE, ast.Eq, ast.NotEq),
)
_OF_EACH = re.compile(r"\*\.([^\W\d]\w*)")
"""As in *.beta, which is never valid arithmetic."""
_SAMPLE = 1000
_RANDOM_SAMPLES = 100
"""About a second's work, after which it pays to look in likely places."""
_SCALES = (0.5, 0.2, 0.1, 0.03, 1e-2, 1e-3, 1e-4)
"""Shares of the ranges. A search could not use room that is narrower than the last."""
_MOST_FOUND = 4
"""Enough for a search to begin with, and few enough to leave it most of its first batch."""


class Constraints:
    """Tells feasible values from infeasible ones."""

    def __init__(
        self, given: Constraint | Iterable[Constraint], space: Space, fixed: Mapping[str, Any]
    ) -> None:
        self._given = [given] if isinstance(given, str) or callable(given) else list(given)
        self._space, self._fixed = space, fixed
        names = {**fixed, **space.params(space.values_of({}))}
        self._tests = [c if callable(c) else _compile_for_each(c, names) for c in self._given]

    def __bool__(self) -> bool:
        return bool(self._tests)

    def describe(self) -> list[str]:
        """Each constraint in words, then a digest of what they allow: functions show no more."""
        words = [c if isinstance(c, str) else "a function" for c in self._given]
        return [*words, digest(self.hold(self._sample(_SAMPLE)).tobytes())]

    def find_room(self, starts: np.ndarray) -> np.ndarray:
        """Feasible points to add to the `starts`, if random ones would seldom be feasible.

        Raises InputError if none can be found, or if no start has a feasible neighbour.
        """
        if not self.are_narrow():
            return starts[:0]
        rng, size = np.random.default_rng(0), (_SAMPLE, len(self._space.names))
        # A sum with a limit leaves room in a corner, and values that must agree near the diagonal.
        diagonal = np.linspace(0, 1, _SAMPLE)[:, None]
        anchors: Any = starts[: len(_SCALES)] if len(starts) else [0.0, 1.0, diagonal]
        near = ((anchor, scale) for scale in _SCALES for anchor in anchors)
        anywhere = [] if len(starts) else [(0.0, 1.0)] * _RANDOM_SAMPLES
        for anchor, scale in itertools.chain(anywhere, near):
            points = self._space.snap((1 - scale) * anchor + scale * rng.random(size))
            if len(starts):
                points = points[(points != self._space.snap(np.array(anchor))).any(axis=1)]
            if len(found := points[self.hold(self._space.values(points))]):
                return starts[:0] if len(starts) else found[:_MOST_FOUND]
        equality = "compute one parameter from the others, or use Simplex for shares that sum to 1"
        if len(starts):
            raise InputError(
                "the constraints leave no room to move from `start`, as an equality does: "
                + equality
            )
        raise InputError(
            "no random point meets the constraints: loosen them, or give a `start` that "
            f"does. In place of an equality, {equality}"
        )

    def are_narrow(self) -> bool:
        """Whether under one point in a hundred is feasible."""
        return bool(self._tests) and self.hold(self._sample(_SAMPLE)).mean() < 0.01

    def hold(self, values: np.ndarray) -> np.ndarray:
        """For each row of values, whether every constraint holds."""
        if not self._tests:
            return np.ones(len(values), dtype=bool)
        rows = ({**self._fixed, **params} for params in self._space.params_of_rows(values))
        return np.array([all(_ask(test, row) for test in self._tests) for row in rows], dtype=bool)

    def _sample(self, count: int) -> np.ndarray:
        return self._space.values(np.random.default_rng(0).random((count, len(self._space.names))))


def _ask(test: Callable[[dict[str, Any]], Any], params: dict[str, Any]) -> bool:
    answer = test(params)
    if isinstance(answer, bool | np.bool_):
        return bool(answer)
    if isinstance(answer, np.ndarray) and answer.dtype == bool:  # as from `rates < 1`
        return bool(answer.all())
    raise InputError(
        f"a constraint returned {answer!r}: return True where the parameters are allowed"
    )


class _WholeNames(ast.NodeTransformer):
    """Reads north.beta and rates[0] as single names, so that nothing is looked up in an object."""

    def __init__(self, known: Mapping[str, Any]) -> None:
        self._known = known
        self.elements: dict[str, tuple[str, int]] = {}
        """For each element that is named, its array and its index."""

    def visit_Attribute(self, node: ast.AST) -> ast.AST:
        text = ast.unparse(node)
        root = re.split(r"[.[]", text)[0]
        is_like_a_name = _is_array(self._known.get(root)) or any(
            name.startswith((f"{root}.", f"{root}[")) for name in self._known
        )
        return ast.Name(text, ast.Load()) if is_like_a_name else node

    def visit_Subscript(self, node: ast.Subscript) -> ast.AST:
        name = ast.unparse(node.value)
        if _is_array(array := self._known.get(name, ())):
            with suppress(ValueError):
                if -len(array) <= (index := int(ast.unparse(node.slice))) < len(array):
                    self.elements[ast.unparse(node)] = name, index
        return self.visit_Attribute(node)


def _is_array(value: Any) -> bool:
    """A study file gives a fixed one as a list."""
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def _compile_for_each(text: Any, names: Mapping[str, Any]) -> Callable[[dict[str, Any]], bool]:
    """A text with *.beta must hold in every condition, with its own value or else the shared."""
    starred = _OF_EACH.findall(text) if isinstance(text, str) else []
    if not starred:
        return _compile(text, names)
    owners = {own.rpartition(".")[0] for own in names if own.rpartition(".")[2] in starred} - {""}
    lookups = [
        {f"each.{name}": own if (own := f"{owner}.{name}") in names else name for name in starred}
        for owner in sorted(owners)
    ]
    if not lookups or any(own not in names for lookup in lookups for own in lookup.values()):
        raise InputError(
            f"constraints: in {text!r}, a name with a star needs a value in every condition: "
            "check its spelling, or name the conditions"
        )
    example = {alias: names[own] for alias, own in lookups[0].items()}
    holds = _compile(_OF_EACH.sub(r"each.\1", text), {**names, **example})
    return lambda params: all(
        holds(params | {alias: params[own] for alias, own in lookup.items()}) for lookup in lookups
    )


def _compile(text: Any, names: Mapping[str, Any]) -> Callable[[dict[str, Any]], bool]:
    cure = 'write a comparison such as "a + b <= 1", with ** for a power'
    try:
        tree = ast.parse(text.strip(), mode="eval")
    except (SyntaxError, AttributeError, ValueError):
        raise InputError(f"constraints: {text!r} cannot be read: {cure}") from None
    arrays = [name for name in names if isinstance(names[name], np.ndarray) and names[name].ndim]
    reader = _WholeNames(names)
    tree, elements = ast.fix_missing_locations(reader.visit(tree)), reader.elements
    summed = [
        call.args[0]
        for call in ast.walk(tree)
        if isinstance(call, ast.Call) and len(call.args) == 1
        if ast.unparse(call.func) in ("sum", "min", "max")
    ]
    called = [node.func for node in ast.walk(tree) if isinstance(node, ast.Call)]
    compares = any(isinstance(node, ast.Compare) for node in ast.walk(tree))
    for node in ast.walk(tree):
        if not compares or not isinstance(node, _SYNTAX):
            raise InputError(f"constraints: {text!r} is not plain arithmetic: {cure}")
        if isinstance(node, ast.Name):
            known = _FUNCTIONS if node in called else {**names, **elements}
            if node.id not in known:
                advice = suggest(node.id, known)
                if _is_array(names.get(array := node.id.partition("[")[0])):
                    advice = f"give an index from 0 to {len(names[array]) - 1}"
                raise InputError(f"constraints: {node.id!r} is unknown: {advice}")
            if node.id in arrays and node not in summed:
                raise InputError(
                    f"constraints: {node.id!r} is an array: write {node.id}[0] for an element, "
                    "or take its sum(), min() or max()"
                )
        elif isinstance(node, ast.Constant) and type(node.value) is int:
            node.value = float(node.value)  # a power of floats overflows at once; of ints, never
    code = compile(tree, "<constraint>", "eval")
    scope = {"__builtins__": {}, **_FUNCTIONS}

    def holds(params: dict[str, Any]) -> bool:
        try:
            named = {each: float(params[name][index]) for each, (name, index) in elements.items()}
            return eval(code, scope, params | named)
        except (ArithmeticError, ValueError):  # undefined here, like log(-1)
            return False
        except TypeError as error:
            if "complex" in str(error):  # a root of a negative number
                return False
            raise InputError(f"constraints: {text!r} fails ({error}): {cure}") from None

    return holds
