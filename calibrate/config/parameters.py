"""The [parameters] table of a study file."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

from calibrate.config.tables import Table, parse
from calibrate.core.checks import is_number
from calibrate.core.errors import InputError, suggest
from calibrate.core.ranges import AnyRange, Choice, Integer, Ordered, Ranges, Real, Simplex


class RangeTable(Table):
    """The long form of a range."""

    low: float
    high: float
    log: bool = False
    integer: bool = False
    size: int | None = None
    ordered: bool = False

    def build(self) -> AnyRange:
        flags = [name for name in ("log", "integer", "ordered") if getattr(self, name)]
        if len(flags) > 1:
            raise InputError(f"a range cannot be both {flags[0]} and {flags[1]}: remove one")
        if self.integer and self.size is not None:
            raise InputError("an array holds real numbers: remove integer, or size")
        if self.ordered:
            if self.size is None:
                raise InputError("ordered needs a size: say how many values there are")
            return Ordered(self.low, self.high, self.size)
        if self.integer:
            return Integer(self.low, self.high)  # type: ignore[arg-type]  # it checks them
        return Real(self.low, self.high, self.log, self.size)


class ChoiceTable(Table):
    """A parameter that takes one of several values."""

    choices: list[Any]

    def build(self) -> AnyRange:
        return Choice(self.choices)


class SimplexTable(Table):
    """So many shares that sum to 1."""

    simplex: int

    def build(self) -> AnyRange:
        return Simplex(self.simplex)


def build_ranges(table: dict[str, Any], conditions: Collection[str] = ()) -> Ranges:
    """Each parameter's range. Pairs stay pairs, as the model may know them for whole numbers."""
    if not table:
        raise InputError("parameters is empty: add a line such as beta = [0.1, 5]")
    for name, given in table.items():
        if _holds_ranges(given):
            cure = suggest(name, conditions) if conditions else "add a [conditions] table"
            raise InputError(
                f"parameters.{name}.{next(iter(given))} names no condition {name!r}: {cure}"
                + ", or put the whole name in quotes" * (not conditions)
            )
    return {name: _range(given, f"parameters.{name}") for name, given in table.items()}


def _holds_ranges(given: Any) -> bool:
    """Whether it is what TOML makes of north.beta = [0, 1], and not a mistyped `choices`."""
    if not isinstance(given, dict) or not given or any(key.startswith("choi") for key in given):
        return False
    return all(isinstance(each, dict) or _is_pair(each) for each in given.values())


def _is_pair(given: Any) -> bool:
    return isinstance(given, list) and len(given) == 2 and all(map(is_number, given))


def _range(given: Any, key: str) -> Any:
    if isinstance(given, dict):
        kind = (
            ChoiceTable
            if "choices" in given
            else SimplexTable
            if "simplex" in given
            else RangeTable
        )
        table: Any = parse(kind, given, key)
    elif not _is_pair(given):
        raise InputError(
            f"{key}: {given!r} is not a range: give two numbers, [low, high], or "
            "{ choices = [...] }, or move a constant to model.fixed"
        )
    try:
        if isinstance(given, list):
            Real(*given)
            return given
        return table.build()
    except InputError as error:
        raise InputError(f"{key}: {error}") from None
