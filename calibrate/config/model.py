"""The [model] and [twin] tables of a study file."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from calibrate.config.paths import locate
from calibrate.config.tables import Table, parse
from calibrate.core.errors import InputError
from calibrate.models.file import ModelFile
from calibrate.models.model import Simulate, as_simulate


class ModelTable(Table):
    """A built-in model, a Python file or a program, with its fixed parameters."""

    name: str | None = None
    python: str | None = None
    command: list[str] | None = None
    fixed: dict[str, Any] | None = None


def build_model(
    data: dict[str, Any], folder: Path, where: str
) -> tuple[Simulate | None, dict[str, Any]]:
    """The simulator, or None if the table names none, and its fixed parameters."""
    table = parse(ModelTable, data, where)
    given = [key for key in ("name", "python", "command") if key in data]
    if len(given) > 1:
        raise InputError(f"{where} has both {given[0]} and {given[1]}: keep one")
    try:
        return _simulator(table, folder), table.fixed or {}
    except InputError as error:
        raise InputError(f"{where}.{given[0]}: {error}") from error.__cause__


def _simulator(table: ModelTable, folder: Path) -> Simulate | None:
    if table.python is not None:
        return load_model_file(table.python, folder)
    if table.command is not None:
        from calibrate.models.command import Command

        return Command(table.command, folder=folder)
    return None if table.name is None else as_simulate(table.name)


def load_model_file(reference: str, folder: Path) -> ModelFile:
    """The function that "model.py:simulate" names; "model.py" alone means `simulate`."""
    file, colon, attribute = reference.rpartition(":")
    if not colon or not attribute.isidentifier():
        file, attribute = reference, "simulate"
    path = locate(file, folder)
    if not path.is_file() and Path(f"{path}.py").is_file():
        raise InputError(f"there is no file {file}: write {file}.py:{attribute}")
    return ModelFile(path, attribute)
