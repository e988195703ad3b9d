"""The [conditions] table of a study file, and the names such as north.beta that it brings."""

from __future__ import annotations

from collections.abc import Collection
from pathlib import Path
from typing import Any

from calibrate.config.paths import locate
from calibrate.core.errors import InputError, suggest
from calibrate.models.adapter import Simulate
from calibrate.models.condition_rows import Rows, as_rows
from calibrate.models.conditions import Conditions

_BY_NAME = (
    *("parameters", "fixed", "start", "priors", "points", "tolerance", "design", "limits"),
    *("match", "weights", "measure", "period", "increments", "reporting", "interpolation"),
    *("shift", "delay", "delay_cv", "warmup", "holdout", "autocorrelation"),
)
"""The tables of a study file whose keys are the names of parameters or of outputs."""
_LONG_FORMS = ({"low", "high"}, {"choices"}, {"simplex"}, {"distribution"}, {"column"})
"""The keys of a range, a prior or a series. A variant and a rate may both be called beta."""


def build_conditions(simulate: Simulate, table: dict[str, Any], folder: Path) -> Conditions:
    """The model under the conditions of a `file`, of a list of `names`, and of a line each."""
    lines = {name: own for name, own in table.items() if isinstance(own, dict)}
    options = {key: value for key, value in table.items() if key not in lines}
    for key, value in options.items():
        is_names = isinstance(value, list) and all(isinstance(name, str) for name in value)
        if not {"file": isinstance(value, str), "names": is_names}.get(key):
            raise InputError(
                f'conditions.{key} = {value!r:.40} is not valid: give file = "regions.csv", '
                'names = ["north", "south"], or lines such as north = { population = 5e6 }'
            )
    try:
        rows = _listed(options, folder)
        for name in lines:
            if rows and name not in rows:
                raise InputError(f"{name!r} is not among the others: {suggest(name, rows)}")
        return Conditions(simulate, {n: rows.get(n, {}) | lines.get(n, {}) for n in rows or lines})
    except InputError as error:
        raise InputError(f"conditions: {error}") from None


def _listed(options: dict[str, Any], folder: Path) -> Rows:
    names = as_rows(options["names"]) if "names" in options else {}
    if "file" not in options:
        return names
    rows = as_rows(locate(options["file"], folder))
    for name in names:
        if name not in rows:
            raise InputError(f"{options['file']} has no row for {name!r}: {suggest(name, rows)}")
    return {name: rows[name] for name in names or rows}


def join_names(value: Any, conditions: Collection[str], has_names: bool = False) -> Any:
    """TOML reads north.beta = 1 as north = { beta = 1 }. This makes one name of it again."""
    if isinstance(value, list):
        return [join_names(each, conditions, has_names) for each in value]
    if not isinstance(value, dict):
        return value
    joined: dict[str, Any] = {}
    for key, each in value.items():
        if has_names:
            is_condition = isinstance(each, dict) and (key in conditions or key == "*")
            is_condition = is_condition and not any(keys <= each.keys() for keys in _LONG_FORMS)
            named = {f"{key}.{name}": each[name] for name in each} if is_condition else {key: each}
        elif key == "scenarios" and isinstance(each, dict):
            named = {key: {name: join_names(each[name], conditions, True) for name in each}}
        elif key == "conditions":
            named = {key: each}
        else:
            named = {key: join_names(each, conditions, key in _BY_NAME)}
        for name in named.keys() & joined.keys():
            raise InputError(f"{name} is given twice, with and without quotes: remove one")
        joined |= named
    return joined
