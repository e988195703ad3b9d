"""Checks a table of a study file, and words a mistake as one line with its key and cure."""

from __future__ import annotations

from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from calibrate.core.errors import InputError, suggest


class Table(BaseModel):
    """A table whose keys are all known and whose values are never coerced."""

    model_config = ConfigDict(extra="forbid", strict=True, frozen=True)


AnyTable = TypeVar("AnyTable", bound=Table)

_WANTED = {
    "bool_type": "true or false",
    "date_type": "a date such as 2024-01-31",
    "datetime_type": "a timestamp such as 2024-01-31T12:00:00",
    "dict_type": "a table such as { name = value }",
    "float_type": "a number",
    "int_type": "a whole number",
    "list_type": "a list in [ ]",
    "model_type": "a table such as { name = value }",
    "string_type": "text in quotes",
}


def parse(table: type[AnyTable], data: Any, where: str = "") -> AnyTable:
    """`data` as a `table`. `where` is the dotted key at which it stands in the file."""
    try:
        return table.model_validate(data)
    except ValidationError as error:
        raise InputError(_explain(table, error.errors(), where)) from None


def _explain(table: type[Table], errors: list[Any], where: str) -> str:
    # A mistyped key also shows up as a missing one, and the typo is the cause.
    first = min(errors, key=lambda error: error["type"] != "extra_forbidden")
    name = first["loc"][:1]
    key = ".".join(str(part) for part in (where, *name) if part)
    if first["type"] == "extra_forbidden" and len(first["loc"]) == 1:
        known = [field.alias or field_name for field_name, field in table.model_fields.items()]
        return f"{key} is not a known key: {suggest(name[0], known)}"
    if first["type"] == "missing" and len(first["loc"]) == 1:
        return f"{key} is missing: add it"
    # A value that may have several types fails once for each of them.
    wanted = dict.fromkeys(
        _WANTED.get(error["type"], _cure(error["msg"]))
        for error in errors
        if error["loc"][:1] == name and error["input"] == first["input"]
    )
    return f"{key}: {first['input']!r} is not valid: give {' or '.join(wanted)}"


def _cure(message: str) -> str:
    for opening in ("Input should be ", "Value error, "):
        message = message.removeprefix(opening)
    return f"a value {message}" if message.startswith(("greater", "less")) else message
