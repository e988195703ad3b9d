"""Reads the `design` and `points` of a sweep as groups of parameters, whose product is swept."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from calibrate.core.checks import check_whole
from calibrate.core.errors import InputError, suggest
from calibrate.core.space import Space

LATTICES = ("lattice", "centres")
SEQUENCES = ("sobol", "halton", "random")
KINDS = (*SEQUENCES, "latin", *LATTICES)
SALTELLI = "saltelli"
MOST_SIMULATIONS = 10**9

Points = int | Mapping[str, int]
Layout = str | Sequence[Mapping[str, Any]]

_KEYS = ("kind", "parameters", "points")
_EXAMPLE = "a kind, its parameters and its points"


class Group(NamedTuple):
    """Parameters that are sampled together. Each axis of a lattice is a group of its own."""

    kind: str
    parameters: Sequence[str]
    points: int


def read_groups(design: Layout, points: Points | None, space: Space, usual: int) -> list[Group]:
    """The groups of a design. One that is given no size gets about `usual` points."""
    if isinstance(design, str):
        return _groups(design, space.names, points, space, usual)
    if not isinstance(design, list | tuple) or not all(isinstance(g, Mapping) for g in design):
        raise InputError(
            f"design = {design!r:.60} is not valid: give one of {', '.join(KINDS)}, or a list "
            f"of groups, each with {_EXAMPLE}"
        )
    tables = [dict(table) for table in design]
    if points is not None:
        sequences = [table for table in tables if table.get("kind") in SEQUENCES]
        if not sequences:
            raise InputError("points is for a Sobol, Halton or random group: size each group")
        sequences[0]["points"] = points
    groups = [group for table in tables for group in _read_table(table, space)]
    taken = [name for group in groups for name in group.parameters]
    for name in space.names:
        if taken.count(name) != 1:
            raise InputError(f"design has {name!r} {taken.count(name)} times: put it in one group")
    return groups


def first_sequence(groups: Sequence[Group]) -> int | None:
    """Which group can be extended with more points, if any."""
    return next((i for i, g in enumerate(groups) if g.kind in (*SEQUENCES, SALTELLI)), None)


def _read_table(table: dict[str, Any], space: Space) -> list[Group]:
    for key in table:
        if key not in _KEYS:
            raise InputError(f"design: {key!r} is not a key of a group: {suggest(key, _KEYS)}")
    if isinstance(table.get("points"), Mapping):
        table.setdefault("parameters", list(table["points"]))
    for key in _KEYS:
        if table.get(key) is None:
            raise InputError(f"design: a group has no {key}: give each {_EXAMPLE}")
    names = table["parameters"]
    if not isinstance(names, list | tuple) or not names:
        raise InputError(f"design: parameters = {names!r} is not valid: give a list of names")
    names = _axes(names, space)
    _check_names("design", names, space.names)
    return _groups(table["kind"], names, table["points"], space, usual=0)


def _groups(
    kind: Any, names: Sequence[str], points: Points | None, space: Space, usual: int
) -> list[Group]:
    if kind not in KINDS:
        raise InputError(f"there is no design {kind!r}: {suggest(kind, KINDS)}")
    if kind not in LATTICES:
        count = check_whole("points", usual if points is None else points, 1, MOST_SIMULATIONS)
        return [Group(kind, tuple(names), count)]
    if points is None:
        points = max(2, int(usual ** (1 / len(names)) + 1e-9))
    given = points if isinstance(points, Mapping) else dict.fromkeys(names, points)
    counts = {axis: count for name, count in given.items() for axis in _axes([name], space)}
    _check_names("points", list(counts), names)
    return [Group(kind, (name,), _axis_size(kind, name, counts, space)) for name in names]


def _axis_size(kind: str, name: str, counts: Mapping[str, int], space: Space) -> int:
    axis = space.names.index(name)
    levels = int(space.levels[axis])
    if space.unordered[axis] or (levels and name not in counts):
        return levels
    if name not in counts:
        raise InputError(f"points has no count for {name!r}: say how many values it takes")
    least = 2 if kind == "lattice" else 1
    count = check_whole(f"points of {name}", counts[name], least, MOST_SIMULATIONS)
    return min(count, levels or count)


def _axes(names: Sequence[Any], space: Space) -> list[Any]:
    """The name of an array stands for all its axes."""
    arrays = {name: space.names[array.axes] for name, array in space.arrays.items()}
    return [axis for name in names for axis in arrays.get(str(name), [name])]


def _check_names(where: str, names: Sequence[Any], known: Sequence[str]) -> None:
    for name in names:
        if name not in known:
            raise InputError(f"{where}: {name!r} is not varied here: {suggest(name, known)}")
