"""The public objects, for the API reference and for the test of their docstrings."""

import dataclasses
import importlib
import inspect
import re
import sys
from collections.abc import Iterator
from typing import Any

import griffe

PACKAGES = ("calibrate", "objectives", "simulators")


def exported(package: str) -> dict[str, Any]:
    """The functions and classes of a package's `__all__`, by their full names."""
    module = importlib.import_module(package)
    found = {f"{package}.{name}": getattr(module, name) for name in module.__all__}
    return {name: value for name, value in found.items() if callable(value)}


def records(package: str) -> dict[str, type]:
    """The named tuples and data classes that exported classes hand out, by their full names."""
    seen = [value for each in PACKAGES for value in exported(each).values()]
    waiting = [value for value in exported(package).values() if inspect.isclass(value)]
    found = {}
    while waiting:
        for kind in _named_in_annotations(waiting.pop(0)):
            is_record = hasattr(kind, "_fields") or dataclasses.is_dataclass(kind)
            if is_record and kind not in seen and kind.__module__.startswith(package):
                found[f"{kind.__module__}.{kind.__name__}"] = kind
                seen.append(kind)
                waiting.append(kind)
    return found


def members(kind: type) -> dict[str, Any]:
    """The public methods and properties that a class adds to those of its bases, as functions."""
    found = {}
    for name, member in vars(kind).items():
        if name[0] == "_" or any(hasattr(base, name) for base in kind.__bases__):
            continue
        for wrapped in ("__func__", "fget", "func"):
            member = getattr(member, wrapped, member)
        if inspect.isfunction(member) and not is_internal(member.__doc__):
            found[name] = member
    return found


def explained(docstring: str | None) -> dict[str, str]:
    """What a docstring says of each argument and attribute, and under "return" of the result."""
    found = {}
    for section in griffe.Docstring(docstring or "").parse("google", warnings=False):
        if section.kind.value in ("parameters", "other parameters", "attributes"):
            found |= {item.name.lstrip("*"): item.description for item in section.value}
        elif section.kind.value in ("returns", "yields"):
            found["return"] = section.value[0].description
    return found


def is_internal(description: str | None) -> bool:
    """Whether a member says of itself that it is no part of the public interface."""
    return (description or "").lower().startswith("internal")


def _named_in_annotations(kind: type) -> Iterator[type]:
    fields, said = inspect.get_annotations(kind), explained(kind.__doc__)
    annotations = [hint for name, hint in fields.items() if not is_internal(said.get(name))]
    annotations += [member.__annotations__.get("return") for member in members(kind).values()]
    for name in re.findall(r"\w+", str(annotations)):
        if inspect.isclass(value := getattr(sys.modules[kind.__module__], name, None)):
            yield value
