"""The [parameters] table of a study file."""

from __future__ import annotations

from typing import Any

from calibrate.config.tables import Table, parse
from calibrate.core.checks import is_number
from calibrate.core.errors import InputError
from calibrate.core.space import Choice, Integer, Ranges, Real


class RangeTable(Table):
    """The long form of a range."""

    low: float
    high: float
    log: bool = False
    integer: bool = False


class ChoiceTable(Table):
    """A parameter that takes one of several values."""

    choices: list[Any]


def build_ranges(table: dict[str, Any]) -> Ranges:
    """Each parameter's range. Pairs stay pairs, as the model may know them for whole numbers."""
    if not table:
        raise InputError("parameters is empty: add a line such as beta = [0.1, 5]")
    return {name: _range(given, f"parameters.{name}") for name, given in table.items()}


def _range(given: Any, key: str) -> Any:
    if isinstance(given, dict):
        table = parse(ChoiceTable if "choices" in given else RangeTable, given, key)
    elif not (isinstance(given, list) and len(given) == 2 and all(map(is_number, given))):
        raise InputError(
            f"{key}: {given!r} is not a range: give two numbers, [low, high], or "
            "{ choices = [...] }, or move a constant to model.fixed"
        )
    try:
        if isinstance(given, list):
            Real(*given)
            return given
        if isinstance(table, ChoiceTable):
            return Choice(table.choices)
        if given.get("log") and given.get("integer"):
            raise InputError("a range cannot be both log and integer: remove one")
        if given.get("integer"):
            return Integer(given["low"], given["high"])
        return Real(given["low"], given["high"], given.get("log", False))
    except InputError as error:
        raise InputError(f"{key}: {error}") from None
