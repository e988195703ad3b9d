"""The tables in a JSON or JSON Lines file."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

from objectives.reading.grid import Grid
from objectives.reading.sources.columns import in_memory
from objectives.series import DataError

MOST_TABLES = 1000
# What follows a comment or a code fence is not valid JSON, but should be refused as such.
_START = re.compile(r'(?:(?://|#|```).*\n)*\s*(?:(?:\[\s*)*\{\s*["}]|\[\s*\[\s*["\d-]|\[\s*\]\s*$)')
_SPACE = re.compile(r"\s*")


def is_json(text: str) -> bool:
    return bool(_START.match(text))


def open_json(text: str, name: str) -> list[Grid]:
    """Each table in the file. Like sheets, nested ones have a name: their path, as "data.rows"."""
    try:
        documents = list(_documents(text))
        whole = documents[0] if len(documents) == 1 else documents
        tables = list(islice(_tables(whole, ()), MOST_TABLES))
    except json.JSONDecodeError as error:
        raise DataError(
            f"{name}, line {error.lineno}: this is not valid JSON ({error.msg}): mend it"
        ) from None
    except RecursionError:
        raise DataError(f"{name} is nested too deeply: save it as a list of records") from None
    if not tables:
        raise DataError(f'{name} holds no table: save it as records, as in [{{"t": 1, "y": 3}}]')
    if len(tables) == 1 and not tables[0][0]:
        return [in_memory(tables[0][1], name)]
    return [replace(in_memory(table, name), sheet=".".join(path) or ".") for path, table in tables]


def _documents(text: str) -> Iterator[Any]:
    decoder, at = json.JSONDecoder(), len(text) - len(text.lstrip())
    while at < len(text):
        document, at = decoder.raw_decode(text, at)
        yield document
        at = space.end() if (space := _SPACE.match(text, at)) else at


def _tables(node: Any, path: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], Any]]:
    if (table := _as_table(node)) is not None:
        yield path, table
    if isinstance(node, dict) and not _is_split(node):
        children = list(node.items())
    elif isinstance(node, list):
        children = [(str(at), child) for at, child in enumerate(node[:MOST_TABLES])]
    else:
        children = []
    for key, child in children:
        if _has_list(child) and not (isinstance(node, list) and _is_flat(child)):
            yield from _tables(child, (*path, key))


def _as_table(node: Any) -> Any:
    """Records, rows or columns as `in_memory` takes them, or None."""
    if isinstance(node, list) and node:
        if all(isinstance(item, dict) or item is None for item in node):
            records = [dict(_flattened(item or {})) for item in node]
            return records if any(records) else None
        if all(_is_flat(item) and len(item) == len(node[0]) for item in node):
            return node
    if not isinstance(node, dict) or not node:
        return None
    if _is_split(node):
        columns = {
            name: [row[at] for row in node["data"]] for at, name in enumerate(node["columns"])
        }
        return {"index": node["index"], **columns} if _is_flat(node.get("index")) else columns
    lists = {name: column for name, column in node.items() if _is_flat(column)}
    if len(set(map(len, lists.values()))) == 1:
        return lists
    if len(node) > 1 and all(key[:1].isdigit() for key in node) and _is_flat([*node.values()]):
        return list(node), list(node.values())  # {time: value}
    # As pandas writes it: {column: {index: value}}.
    if all(isinstance(column, dict) and _is_flat([*column.values()]) for column in node.values()):
        index = list(dict.fromkeys(key for column in node.values() for key in column))
        return {"index": index} | {name: [*map(c.get, index)] for name, c in node.items()}
    return None


def _is_split(node: dict[str, Any]) -> bool:
    """Whether this is {"columns": names, "data": rows}."""
    names, rows = node.get("columns"), node.get("data")
    if not (isinstance(names, list) and _is_flat(names) and isinstance(rows, list)):
        return False
    is_distinct = len(set(names)) == len(names)
    return is_distinct and all(_is_flat(row) and len(row) == len(names) for row in rows)


def _is_flat(node: Any) -> bool:
    is_list = isinstance(node, list) and bool(node)
    return is_list and not any(isinstance(item, list | dict) for item in node)


def _has_list(node: Any) -> bool:
    return isinstance(node, list) or (isinstance(node, dict) and any(map(_has_list, node.values())))


def _flattened(record: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """The fields, with nested ones named as "cases.new"."""
    for key, value in record.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield prefix + key, "a list" if isinstance(value, list) else value
