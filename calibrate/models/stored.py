"""Gives a stored study's fixed values back exactly, or says that it cannot.

A study's own JSON makes lists of tuples and arrays, text of dates, and mere names of other things.
"""

from __future__ import annotations

import datetime
import math
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from calibrate.core.errors import InputError
from calibrate.core.plain import plain
from calibrate.models.adapter import Simulate, adapt
from calibrate.models.model import Model, as_simulate
from objectives.checks import listing

_LARGEST_ARRAY_BYTES = 8000
"""Larger ones are data, which stay with the user."""
_FROM_TEXT: dict[str, Any] = {
    "float": float,
    "complex": complex,
    "path": Path,
    "date": datetime.date.fromisoformat,
    "datetime": datetime.datetime.fromisoformat,
}
_STANDS_FOR_ANOTHER = re.compile(r"<.*>|-?inf|\d{4}-\d\d-\d\d.*")
"""What `plain` makes of objects, infinities and dates."""


def about_values(model: Model) -> dict[str, Any]:
    """What a store must note of a model: for its report, `stored_fixed` and `stored_model`."""
    exact: dict[str, Any] = {}
    for name in model.fixed.keys() & model.describe()["fixed"].keys():
        if not _is_json(value := model.fixed[name]):
            try:
                exact[name] = _encode(value)
            except (TypeError, RecursionError):
                exact[name] = None
    return {
        "model_in_words": model.adapter.in_words(),
        "exact_fixed": dict(sorted(exact.items())),
        "withheld": list(model.withheld),
    }


def stored_fixed(notes: Mapping[str, Any], given: Mapping[str, Any] | None) -> dict[str, Any]:
    """The study's fixed values with those `given` on top, which must have all that were lost."""
    if not isinstance(given, Mapping | None):
        raise InputError(f"fixed = {given!r} is not valid: give a dict of names and values")
    given, described = given or {}, notes["study"]["model"]
    fixed, exact = dict(described["fixed"]), notes["about"].get("exact_fixed")
    if exact is None:  # A folder of the first release. Built-in models take a list for a tuple.
        is_built_in = "name" in described
        exact = {name: None for name in fixed if _is_doubtful(fixed[name], is_built_in)}
    covered = {name for name in fixed for key in given if _covers(key, name)}
    if lost := [name for name in exact if exact[name] is None and name not in covered]:
        raise InputError(
            f"the study's folder cannot give back the fixed {listing(lost)} exactly: give "
            f"{'them' if lost[1:] else 'it'} again, as in fixed={{{lost[0]!r}: ...}}"
        )
    fixed |= {name: _decode(each) for name, each in exact.items() if each is not None}
    return {name: value for name, value in fixed.items() if name not in covered} | dict(given)


def stored_model(
    notes: Mapping[str, Any],
    model: Simulate | str,
    params: Mapping[str, Any],
    changes: Mapping[str, Any] | None,
) -> Model:
    """`model` with all its values fixed: by the study, then by `params`, then by the `changes`."""
    simulate = as_simulate(model)
    adapter = adapt(simulate)
    conditions = adapter.conditions()
    if (names := notes["study"]["model"].get("conditions", {})).keys() - conditions.rows.keys():
        raise InputError(
            f"the study had the conditions {listing(names, 5)}: give its Conditions as the model"
        )
    values = {**conditions.own_values, **stored_fixed(notes, changes), **params}
    values = {name: value for name, value in values.items() if name not in (changes or {})}
    values = conditions.overlay(values, changes or {})
    of_objective = notes["about"].get("withheld") or _named_in(notes["study"]["objective"])
    withheld = {name for name in of_objective if name in values and not adapter.takes(name)}
    for name in conditions.expand(changes or {}):
        if name in withheld:
            raise InputError(f"{name!r} belongs to the objective, and not to the model: remove it")
    return Model(simulate, values, withheld=tuple(withheld))


def _covers(key: str, name: str) -> bool:
    return key == name or (str(key).startswith("*.") and name.endswith(key[1:]))


def _named_in(described: Any) -> Iterator[str]:
    """The parameters that an objective of the first release reads."""
    if isinstance(described, list):
        for each in described:
            yield from _named_in(each)
    elif isinstance(described, dict):
        for key, each in described.items():
            is_name = key in ("reporting", "dispersion") and isinstance(each, str)
            yield from [each] if is_name else _named_in(each)


def _is_doubtful(value: Any, takes_lists: bool) -> bool:
    if isinstance(value, list | dict):
        items = value.values() if isinstance(value, dict) else value
        return not takes_lists or any(_is_doubtful(each, True) for each in items)
    if value is None:  # or NaN
        return not takes_lists
    return isinstance(value, str) and bool(_STANDS_FOR_ANOTHER.fullmatch(value))


def _is_json(value: Any) -> bool:
    if type(value) is list:
        return all(map(_is_json, value))
    if type(value) is dict:
        return all(type(key) is str and _is_json(each) for key, each in value.items())
    return type(value) in (type(None), bool, int, str) or (
        type(value) is float and math.isfinite(value)
    )


def _encode(value: Any) -> list[Any]:
    """A kind, and JSON. TypeError for anything that would not come back the same."""
    kind = type(value)
    if _is_json(value):
        return ["json", plain(value)]
    if kind in (list, tuple):
        return [kind.__name__, [_encode(each) for each in value]]
    if kind is dict:
        return ["dict", [_encode(pair) for pair in value.items()]]
    if kind in (float, complex, datetime.date) or (kind is datetime.datetime and not value.tzinfo):
        return [kind.__name__, str(value)]
    if isinstance(value, Path):
        return ["path", str(value)]
    if kind is np.ndarray or isinstance(value, np.generic):
        array = np.asarray(value)
        if array.dtype.kind not in "OVT" and array.nbytes <= _LARGEST_ARRAY_BYTES:
            contents = [array.dtype.str, list(array.shape), array.tobytes().hex()]
            return ["array" if kind is np.ndarray else "element", contents]
    raise TypeError(kind.__name__)


def _decode(encoded: list[Any]) -> Any:
    kind, contents = encoded
    if kind in ("list", "tuple", "dict"):
        return {"list": list, "tuple": tuple, "dict": dict}[kind](map(_decode, contents))
    if kind in ("array", "element"):
        dtype, shape, digits = contents
        array = np.frombuffer(bytearray.fromhex(digits), dtype).reshape(shape)
        return array if kind == "array" else array[()]
    return contents if kind == "json" else _FROM_TEXT[kind](contents)
