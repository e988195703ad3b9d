"""Reads one parameter set back from an export or a best.json."""

from __future__ import annotations

import csv
import io
import json
import re
import tomllib
from pathlib import Path
from typing import Any

from calibrate.core.cells import from_cell
from calibrate.core.errors import InputError
from calibrate.core.text_file import read_text
from calibrate.kinds.fit.export.sets import FIGURES, FIXED, VARIED


def read_set(path: Path, rank: int) -> dict[str, Any]:
    """The fixed and varied parameters of the set of that rank. A run's folder gives its best."""
    path = path / "best.json" if path.is_dir() else path
    readers = {".json": _from_json, ".toml": _from_toml, ".csv": _from_csv}
    if path.suffix.lower() not in readers:
        raise InputError(f"cannot read parameters from {path}: give a .json, .csv or .toml export")
    text = read_text(path)
    try:
        sets = readers[path.suffix.lower()](text)
    except (ValueError, KeyError, TypeError, AttributeError, csv.Error) as error:
        raise InputError(
            f"{path} is not an export ({type(error).__name__}: {error}): "
            "write one with `calibrate export`"
        ) from None
    if rank not in sets:
        raise InputError(f"{path} has no set of rank {rank}: give one of {sorted(sets)}")
    return sets[rank]


def _from_json(text: str) -> dict[int, dict[str, Any]]:
    return _from_document(json.loads(text))


def _from_toml(text: str) -> dict[int, dict[str, Any]]:
    return _from_document(tomllib.loads(text))


def _from_document(document: Any) -> dict[int, dict[str, Any]]:
    sets = document["sets"] if "sets" in document else [{"rank": 1, "params": document["params"]}]
    return {each["rank"]: {**document.get("fixed", {}), **each["params"]} for each in sets}


def _from_csv(text: str) -> dict[int, dict[str, Any]]:
    # A spreadsheet may have saved it again with its own separator and decimal commas.
    header = re.search(r'^"?rank"?([,;\t])', text, flags=re.MULTILINE)
    if header is None:
        raise ValueError("no header starts with rank")
    separator = header[1]
    rows = csv.reader(io.StringIO(text[header.start() :], newline=""), delimiter=separator)
    names = [from_cell(name.strip()) for name in next(rows)]
    sets = {}
    for row in rows:
        if any(cell.strip() for cell in row):
            cells = {name: cell for name, cell in zip(names, row, strict=True) if name}
            sets[int(cells["rank"])] = {
                re.sub(f"^({re.escape(FIXED)}|{re.escape(VARIED)})", "", name): _value(
                    cell, separator
                )
                for name, cell in cells.items()
                if name not in FIGURES
            }
    return sets


def _value(cell: str, separator: str) -> Any:
    has_decimal_comma = separator != "," and re.fullmatch(r"\s*-?\d+,\d+([eE][-+]?\d+)?\s*", cell)
    return from_cell(cell.replace(",", ".") if has_decimal_comma else cell)
