"""The names and own values of conditions, and which of them a parameter's name belongs to."""

from __future__ import annotations

import difflib
import re
from collections.abc import Collection, Iterable, Mapping
from typing import Any, TypeVar

from calibrate.core.errors import InputError, suggest

EACH = "*."
"""Before a parameter's name, it stands for every condition."""
_LIKE_A_CONDITION, _LIKE_A_PARAMETER = 0.7, 0.85
"""difflib's ratios: "nroth" has 0.8 with "north", and "dose_a" only 0.83 with "dose_b"."""

T = TypeVar("T")


class ByCondition(dict[str, dict[str, Any]]):
    """All the parameters of each condition, under the names that its model knows."""

    def __init__(self, conditions: Mapping[str, dict[str, Any]], given: Collection[str]) -> None:
        super().__init__(conditions)
        self.given = given
        """The full names that they came from."""


class ConditionTable:
    """A name such as "north.beta" is a condition's own, and any other is shared.

    The table of a model without conditions is empty, and leaves all names as they are.
    """

    def __init__(self, rows: Mapping[str, Mapping[str, Any]]) -> None:
        self.rows = rows
        self.own_values = {
            f"{condition}.{name}": value
            for condition, row in rows.items()
            for name, value in row.items()
        }
        self._parts: dict[str, tuple[str | None, str]] = {}

    def __bool__(self) -> bool:
        return bool(self.rows)

    def parts(self, name: str) -> tuple[str | None, str]:
        """The condition that owns `name`, or None, and the name that its model knows."""
        if name not in self._parts:
            owner = next((each for each in self.rows if name.startswith(f"{each}.")), None)
            self._parts[name] = owner, name if owner is None else name[len(owner) + 1 :]
        return self._parts[name]

    def expand(self, given: Mapping[str, T], but: Collection[str] = ()) -> dict[str, T]:
        """With "north.beta" and so on in place of "*.beta", unless given as well or in `but`."""
        expanded: dict[str, T] = {}
        for name, value in given.items():
            if not (self and isinstance(name, str) and name.startswith(EACH)):
                expanded[name] = value
                continue
            names = [f"{condition}.{name.removeprefix(EACH)}" for condition in self.rows]
            if all(own in given or own in but for own in names):
                raise InputError(
                    f"{name!r} has no effect, as every condition has its own, such as "
                    f"{names[0]!r}: remove one of the two"
                )
            expanded |= {
                own: given.get(own, value) for own in names if own in given or own not in but
            }
        return expanded

    def overlay(self, values: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
        """`values` with the `changes`, of which each must reach some condition."""
        changed = {**self.expand(values), **self.expand(changes)}
        self.check_reach(changes, [*self.own_values, *changed])
        return changed

    def split(self, params: Mapping[str, Any]) -> ByCondition:
        """Each condition's parameters: the shared ones, and its own in their place."""
        shared = {name: value for name, value in params.items() if self.parts(name)[0] is None}
        split = {condition: shared.copy() for condition in self.rows}
        for name, value in params.items():
            condition, plain_name = self.parts(name)
            if condition is not None:
                split[condition][plain_name] = value
        return ByCondition(split, params.keys())

    def check_reach(self, names: Iterable[str], everything: Collection[str]) -> None:
        """Refuse a shared name among `names` that no condition would get."""
        for name in names if self else ():
            if all(f"{condition}.{name}" in everything for condition in self.rows):
                raise InputError(
                    f"{name!r} has no effect, as every condition has its own: remove it, or "
                    f"write {EACH + name!r} to reach them all"
                )

    def check_spelling(self, names: Collection[str], declared: Collection[str]) -> None:
        """Refuse mistyped names, which a model that declares none would take in silence."""
        own = {plain_name for owner, plain_name in map(self.parts, names) if owner is not None}
        for name in names if self else ():
            if self.parts(name)[0] is None and "." in name and name not in {*own, *declared}:
                start, _, end = name.rpartition(".")
                known = [each.casefold() for each in self.rows]
                near = difflib.get_close_matches(start.casefold(), known, 1, _LIKE_A_CONDITION)
                if near or end in own or end in declared:
                    raise InputError(
                        f"{name!r} names no condition {start!r}: {suggest(start, self.rows)}"
                    )
        if not declared:
            self._check_alike(self.split(dict.fromkeys(names)))

    def _check_alike(self, split: ByCondition) -> None:
        everywhere = [name for names in split.values() for name in names]
        for condition, names in split.items():
            lacking = [name for name in dict.fromkeys(everywhere) if name not in names]
            for name in names if lacking else ():
                for other in difflib.get_close_matches(name, lacking, 1, _LIKE_A_PARAMETER):
                    is_rare = everywhere.count(name) == 1
                    if is_rare and re.sub(r"\d", "", name) != re.sub(r"\d", "", other):
                        raise InputError(
                            f"only the condition {condition!r} has {name!r}, and another has "
                            f"{other!r} instead: spell them alike, or give it both"
                        )


NO_CONDITIONS = ConditionTable({})
