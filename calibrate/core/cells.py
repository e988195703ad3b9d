"""CSV cells that keep their type, and whose text a spreadsheet never runs as a formula."""

import json
from typing import Any

_GUARD = "'"
_FORMULA_STARTS = ("=", "+", "-", "@")


def to_cell(value: Any) -> str:
    """Text is marked with a leading apostrophe wherever it could be taken for something else."""
    if not isinstance(value, str):
        return json.dumps(value, ensure_ascii=False)
    risky = value.lstrip().startswith(_FORMULA_STARTS) or value[:1] in ("", _GUARD, "\t", "\r")
    return _GUARD + value if risky or from_cell(value) != value else value


def from_cell(cell: str) -> Any:
    """The inverse of `to_cell`."""
    if cell.startswith(_GUARD):
        return cell[1:]
    try:
        return json.loads(cell.lower() if cell in ("TRUE", "FALSE") else cell)
    except ValueError:
        return cell
