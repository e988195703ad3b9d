"""Finds and reads a study file."""

from __future__ import annotations

import re
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import create_model

from calibrate.config.conditions import build_conditions, join_names
from calibrate.config.model import build_model
from calibrate.config.objective import build_objective
from calibrate.config.parameters import build_ranges
from calibrate.config.tables import Table, parse
from calibrate.core.errors import InputError, suggest
from calibrate.core.ranges import Ranges
from calibrate.core.text_file import read_text
from calibrate.models.adapter import adapt
from calibrate.models.model import Simulate
from calibrate.runtime.registry import KINDS
from objectives.base import Objective

SHIPPED = Path(__file__).parents[2] / "studies"
"""By its place, as a user's own studies package would win an import."""


class SharedTables(Table):
    """The top level of a study file, but for each kind's own table."""

    model: dict[str, Any]
    parameters: dict[str, Any]
    conditions: dict[str, Any] | None = None
    objective: dict[str, Any] | None = None
    twin: dict[str, Any] | None = None


_OWN_TABLES: dict[str, Any] = {kind.table: (dict[str, Any], {}) for kind in KINDS.values()}
Tables = create_model("Tables", __base__=SharedTables, **_OWN_TABLES)


@dataclass(frozen=True)
class Study:
    """What all kinds of study share of a study file."""

    path: Path
    source: dict[str, str]
    """The `name` by which it was asked for, and its `text`."""
    tables: SharedTables
    simulate: Simulate
    fixed: dict[str, Any]
    ranges: Ranges
    objective: Objective | None

    def table(self, name: str) -> dict[str, Any]:
        """A kind's own table, which is empty if the file has none."""
        return getattr(self.tables, name)


def shipped() -> dict[str, Path]:
    """The studies that come with the package, by name."""
    return {path.stem: path for path in sorted(SHIPPED.glob("*.toml"))}


def read_study(name: str) -> Study:
    """The study in the file `name`, or else the shipped one of that name."""
    path = Path(name).expanduser()
    if not path.is_file():
        if name not in shipped():
            known = [*shipped(), *(str(file) for file in sorted(path.parent.glob("*.toml")))]
            raise InputError(f"there is no study {name!r}: {suggest(name, known)}")
        path = shipped()[name]
    text = read_text(path)
    try:
        document = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        if path.suffix.lower() in (".py", ".csv"):
            raise InputError(
                f"{path} is not a study file: give a .toml file that names the model and the "
                "data. `calibrate init` writes one to start from"
            ) from None
        raise InputError(f"{path} is not valid TOML: {error}: {_cure(text, error)}") from None
    tables = parse(Tables, document)
    simulate, fixed = build_model(tables.model, path.parent, "model")
    if simulate is None:
        raise InputError('model needs one of name = "sir", python = "model.py:simulate", command')
    if tables.conditions is not None:
        simulate = build_conditions(simulate, tables.conditions, path.parent)
    if conditions := adapt(simulate).conditions():
        tables = parse(Tables, join_names(document, conditions.rows))
        fixed = tables.model.get("fixed", {})
    ranges = build_ranges(tables.parameters, conditions.rows)
    ranges = conditions.expand(ranges, but=conditions.own_values)
    objective = None if tables.objective is None else build_objective(tables.objective, path.parent)
    return Study(path, {"name": name, "text": text}, tables, simulate, fixed, ranges, objective)


def _cure(text: str, error: tomllib.TOMLDecodeError) -> str:
    number = re.search(r"line (\d+)", str(error))
    line = text.split("\n")[int(number[1]) - 1 if number else -1].strip()
    cures = {
        r"^```": "remove the Markdown fences",
        r"(^|[{,]\s*)\*\.": 'put a name with a star in quotes, as in "*.beta"',
        r"[“”‘’„]": 'use straight quotes (")',
        r"[\u00a0\u200b\u202f\u2212\u2013]": "retype its spaces and minus signs as plain ones",
        r'"[^"]*\\': "write paths with / or between single quotes",
        r"=\s*-?\d+,\d+": "write numbers with a decimal point and no thousands separator",
        r"\b(True|False)\b": "write true and false in lower case",
        r"=\s*\(": "write a range in square brackets",
        r"(?<![\w.])\.\d": "put a digit before the decimal point",
        r"=\s*[^\W\d]": "put text in quotes",
    }
    cure = next((cure for sign, cure in cures.items() if re.search(sign, line)), "correct it")
    return f"in {line[:80]!r}, {cure}"
