"""The best sets as JSON, TOML and CSV."""

from __future__ import annotations

import csv
import io
import json
from collections.abc import Callable
from typing import Any

import tomli_w

from calibrate.core.cells import to_cell
from calibrate.core.plain import plain
from calibrate.kinds.fit.result import Result

Document = dict[str, Any]
FIGURES = ("rank", "cost", "cost_low", "cost_high", "runs", "source")
FIXED, VARIED = "fixed.", "param."


def document(result: Result, top: int) -> Document:
    """What all formats hold."""
    sets = [
        {
            "rank": rank,
            "cost": each.cost,
            "interval": each.interval,
            "runs": each.runs,
            "source": each.source,
            "params": each.params,
        }
        for rank, each in enumerate(result.top(top), start=1)
    ]
    model, fixed = result.notes["about"]["model"], result.notes["study"]["model"]["fixed"]
    return plain({"model": model, "fixed": fixed, "sets": sets})


def _json(document: Document) -> str:
    return json.dumps(document, indent=2, ensure_ascii=False) + "\n"


def _toml(document: Document) -> str:
    return tomli_w.dumps(_without_none(document))


def _without_none(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _without_none(item) for key, item in value.items() if item is not None}
    if isinstance(value, list):
        return [float("nan") if item is None else _without_none(item) for item in value]
    return value


def _csv(document: Document) -> str:
    fixed = document["fixed"]
    names = [
        VARIED + name if name in FIGURES or name.startswith((FIXED, VARIED)) else name
        for name in document["sets"][0]["params"]
    ]
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(to_cell, [*FIGURES, *names, *(FIXED + name for name in fixed)]))
    for each in document["sets"]:
        figures = [each["rank"], each["cost"], *(each["interval"] or ("", "")), each["runs"]]
        values = [*each["params"].values(), *fixed.values()]
        writer.writerow([*figures, each["source"], *map(to_cell, values)])
    return text.getvalue()


WRITERS: dict[str, Callable[[Document], str]] = {".json": _json, ".csv": _csv, ".toml": _toml}
