"""Tells whether two fits have the same optimiser, although a release adds or changes settings."""

from __future__ import annotations

import dataclasses
import inspect
from contextlib import suppress
from typing import Any

from calibrate.core.plain import plain

# Folders that do not list the settings that the user chose were written with these defaults.
_FIRST_DEFAULTS: dict[str, dict[str, Any]] = {
    "ga": {"tolerance": 0.05},
    "gp": {"proposals": 8, "memory": 200},
    "optuna": {"sampler": "tpe"},
    "zohdi": {
        "population": 20,
        "parents": 6,
        "tolerance": 0.01,
        "max_runs": 100,
        "rescale_every": 0,
        "valleys": 3,
    },
}


def describe_optimizer(optimizer: Any) -> dict[str, Any]:
    """Its name and settings, and which of them the user has `chosen`, as they are no default."""
    described, chosen = {"name": type(optimizer).__name__.lower()}, []
    for setting, default in _defaults(optimizer).items():
        value = getattr(optimizer, setting)
        described[setting] = _describe(value)
        if described[setting] != _describe(default):
            chosen.append(setting)
            chosen += [f"{setting}.{name}" for name in _chosen_attributes(value)]
    return {"optimizer": described, "chosen": chosen}


def compared_optimizer(wanted: dict[str, Any], stored: dict[str, Any]) -> dict[str, Any]:
    """The study `wanted`, with the `stored` study's settings wherever neither has a chosen one."""
    old, new = stored.get("optimizer", {}), wanted["optimizer"]
    if old.get("name") != new["name"]:
        return wanted
    if "chosen" not in stored and len(old) == 1 and old["name"] not in _FIRST_DEFAULTS:
        # The first release saw no settings but those of a dataclass.
        wanted = {**wanted, "chosen": []}
    defaults = _FIRST_DEFAULTS.get(old["name"])
    inferred = [key for key in old if old[key] != defaults.get(key)] if defaults else []
    chosen = {*stored.get("chosen", inferred), *wanted["chosen"]}
    settings = {**old, **{key: new.get(key) for key in chosen if "." not in key}}
    for key, value in settings.items():
        if _is_object(value) and _is_object(old.get(key)):
            attributes = old[key][1]  # a library may add or drop some
            picked = {
                n: v for n, v in value[1].items() if f"{key}.{n}" in chosen and n in attributes
            }
            settings[key] = [value[0], {**attributes, **picked}]
    compared = {**wanted, "optimizer": settings, "chosen": stored.get("chosen")}
    return {key: value for key, value in compared.items() if key != "chosen" or key in stored}


def _defaults(optimizer: Any) -> dict[str, Any]:
    """Its settings: a dataclass's fields, or else the plain arguments that it keeps by name."""
    if dataclasses.is_dataclass(optimizer):
        return {field.name: field.default for field in dataclasses.fields(optimizer)}
    arguments = inspect.signature(type(optimizer).__init__).parameters
    kept = _attributes(optimizer)
    return {name: argument.default for name, argument in arguments.items() if name in kept}


def _describe(value: Any) -> Any:
    """An object, such as a sampler, is known by its type and its plain attributes."""
    return plain([value, _attributes(value)] if hasattr(value, "__dict__") else value)


def _is_object(described: Any) -> bool:
    return isinstance(described, list) and list(map(type, described)) == [str, dict]


def _attributes(value: Any) -> dict[str, Any]:
    items = getattr(value, "__dict__", {}).items()
    return {name: each for name, each in items if isinstance(each, str | int | float)}


def _chosen_attributes(value: Any) -> list[str]:
    own, usual = _attributes(value), {}
    with suppress(Exception):  # it cannot be made without arguments
        usual = _attributes(type(value)()) if own else {}
    return [name for name in own if own[name] != usual.get(name)]
