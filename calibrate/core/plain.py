"""Turns settings into plain JSON, and writes files whole or not at all."""

from __future__ import annotations

import hashlib
import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

_LONGEST_ARRAY = 1000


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


def write_whole(path: Path, text: str, encoding: str = "utf-8") -> None:
    """Write `text` so that a crash or a full disk never leaves half a file."""
    draft = path.with_name(f".{path.name}.part")
    try:
        draft.write_text(text, encoding=encoding, newline="")
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
