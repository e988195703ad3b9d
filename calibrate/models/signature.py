"""Tells a function that was written for another tool how a model is called."""

from __future__ import annotations

import inspect
import re
from collections.abc import Callable, Collection
from typing import Any

from calibrate.core.errors import InputError
from objectives.checks import listing

CONVENTION = "a model is called as (params, seed), with a dict by name and a whole number"
_SEED_NAME = re.compile(r"seed|rng|random", re.IGNORECASE)
_MISUSE = re.compile(r"\bdict\b|'int' object|unhashable type: 'slice'|to unpack")


def check_signature(function: Callable[..., Any], name: str, varied: Collection[str]) -> None:
    """Refuse a function that cannot take (params, seed), or would take them for something else."""
    try:
        # A decorator may be what turns another signature into ours.
        signature = inspect.signature(function, follow_wrapped=False)
    except (TypeError, ValueError):  # compiled code may not say
        return
    try:
        filled = signature.bind({}, 0).arguments
    except TypeError:
        pass
    else:
        first, *rest = (signature.parameters[each] for each in filled)
        if not rest or not _is_misread(first, rest[0], signature, varied):
            return
    raise InputError(
        f"{name} takes ({', '.join(signature.parameters)}), but {CONVENTION}: wrap it, as in "
        f"lambda params, seed: {_example(name, signature, varied)}"
    )


def suggests_misuse(error: Exception) -> bool:
    """Whether a model may have taken the dict for a vector, or the seed for a generator."""
    if isinstance(error, KeyError):
        return bool(error.args) and isinstance(error.args[0], int | slice)
    is_about_types = isinstance(error, TypeError | AttributeError | ValueError)
    return is_about_types and _MISUSE.search(str(error)) is not None


def missing_parameter(error: Exception, params: Collection[str]) -> str | None:
    """The cure for a KeyError that may be that of a parameter which the study does not set."""
    name = error.args[0] if isinstance(error, KeyError) and error.args else None
    if not isinstance(name, str) or name in params:
        return None
    return (
        f"If {name!r} is a parameter, give it a range or a value in `fixed`. "
        f"The model was given {listing(params)}."
    )


def _is_misread(
    first: inspect.Parameter,
    second: inspect.Parameter,
    signature: inspect.Signature,
    varied: Collection[str],
) -> bool:
    if second.kind is second.VAR_POSITIONAL or _SEED_NAME.search(second.name):
        return False
    return (
        "seed" in signature.parameters
        or {first.name, second.name} <= set(varied)
        or isinstance(second.default, float | bool | str)
    )


def _example(name: str, signature: inspect.Signature, varied: Collection[str]) -> str:
    names = list(signature.parameters)
    others = [each for each in names if each != "seed"]
    if any(each in varied for each in others):
        arguments = ["**params"]
    else:
        arguments = ["params" if each == names[0] else f"{each}=params" for each in others[:1]]
    arguments += ["seed=seed"] * ("seed" in names)
    return f"{name if name.isidentifier() else 'model'}({', '.join(arguments)})"
