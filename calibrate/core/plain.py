"""Turns settings into plain JSON, and writes files whole or not at all."""

from __future__ import annotations

import hashlib
import math
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from calibrate.core.errors import InputError

_LONGEST_ARRAY = 1000
"""Longer ones are data, not settings."""


def plain(value: Any) -> Any:
    """`value` as strict JSON: a long array becomes a digest, any other object its type's name."""
    if isinstance(value, np.ndarray) and value.size > _LONGEST_ARRAY and value.dtype != object:
        return f"<array {value.shape} {digest(value.tobytes())}>"
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, os.PathLike) or hasattr(value, "isoformat"):
        return str(value)
    return f"<{type(value).__name__}>"


def digest(data: bytes) -> str:
    """A short name for some bytes."""
    return hashlib.sha256(data).hexdigest()[:16]


@contextmanager
def open_whole(path: Path) -> Iterator[TextIO]:
    """A text file to write, of which a crash or a full disk never leaves half."""
    draft = path.with_name(f".{path.name}.part")
    try:
        with draft.open("w", encoding="utf-8", newline="") as file:
            yield file
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def write_whole(path: Path, text: str) -> None:
    """Write all of `text`, or nothing."""
    with open_whole(path) as file:
        file.write(text)


@contextmanager
def exporting(path: Path) -> Iterator[None]:
    """Make the folder of a file that the user asked for, and word any failure to write it."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield
    except OSError as error:
        raise InputError(f"cannot write {path} ({error.strerror}): choose another place") from None
