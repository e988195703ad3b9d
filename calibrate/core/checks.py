"""Checks of arguments, with messages that give the cure."""

from __future__ import annotations

import math
import numbers
from typing import Any

from calibrate.core.errors import InputError


def is_number(value: Any) -> bool:
    """Whether `value` is a finite real number, which True and False are not."""
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value)


def check_whole(name: str, value: Any, least: int, most: float = math.inf) -> int:
    """`value` as an int within the limits, or an error that names them."""
    whole = isinstance(value, numbers.Integral) or (is_number(value) and value % 1 == 0)
    if isinstance(value, bool) or not whole or not least <= value <= most:
        limits = f"of at least {least:,}" if most == math.inf else f"from {least:,} to {most:,}"
        raise InputError(f"{name} = {value!r} is not valid: give a whole number {limits}")
    return int(value)


def check_seed(seed: Any) -> int:
    """A study's seed, which SQLite and NumPy must both hold."""
    return check_whole("seed", seed, 0, 2**63 - 1)
