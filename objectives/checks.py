"""Checks of options, with messages that give the cure."""

from __future__ import annotations

import difflib
import math
import numbers
from collections.abc import Collection, Iterable
from typing import Any

from objectives.base import ObjectiveError

MOST_LISTED = 40


def listing(names: Iterable[Any], most: int = MOST_LISTED) -> str:
    """Quoted names on one line, cut short if there are many."""
    quoted = [repr(str(name)[:60]) for name in names]
    rest = f" and {len(quoted) - most} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + rest


def cure(name: Any, known: Iterable[Any]) -> str:
    """The nearest of the `known` names, if one is near, and all of them."""
    names = [str(other) for other in known]
    nearest = difflib.get_close_matches(str(name), names[:5000], n=1, cutoff=0.5)
    guess = f"did you mean {nearest[0]!r}? Choose" if nearest else "choose"
    return f"{guess} from {listing(names)}"


def one_of(option: str, value: Any, allowed: Collection[str]) -> str:
    if not isinstance(value, str) or value not in allowed:
        raise ObjectiveError(f"{option} = {value!r} is not valid: {cure(value, allowed)}")
    return value


def finite(option: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise ObjectiveError(f"{option} = {value!r} is not valid: give a finite number")
    return float(value)


def positive(option: str, value: Any) -> float:
    if finite(option, value) <= 0:
        raise ObjectiveError(f"{option} = {value!r} is not valid: give a number above 0")
    return float(value)


def not_negative(option: str, value: Any) -> float:
    if finite(option, value) < 0:
        raise ObjectiveError(f"{option} = {value!r} is not valid: give a number from 0 up")
    return float(value)


def output_name(name: Any) -> str:
    if not isinstance(name, str):
        raise ObjectiveError(f"{name!r} is not the name of an output: give a string")
    return name
