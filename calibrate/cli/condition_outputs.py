"""Saves or draws the output of one simulation of several conditions."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from calibrate.core.errors import InputError
from calibrate.models.condition_table import ConditionTable

Outputs = Mapping[str, Mapping[str, Any]]


def by_condition(output: Mapping[str, Any], conditions: ConditionTable) -> Outputs:
    """From names such as "north.cases". What a condition returned without a name is "value"."""
    named = {f"{n}.value" if n in conditions.rows else n: value for n, value in output.items()}
    return conditions.split(named)


def long_table(outputs: Outputs) -> dict[str, np.ndarray]:
    """A row for each condition and time, as their times may differ."""
    lengths = {condition: np.size(own.get("time", 0)) for condition, own in outputs.items()}
    blocks = [
        {"condition": [condition] * length, "time": [""] * length}
        | {
            name: np.broadcast_to(value, length).tolist()
            for name, value in outputs[condition].items()
            if np.shape(value) in ((), (length,))
        }
        for condition, length in lengths.items()
    ]
    return {
        name: np.array(
            [cell for block in blocks for cell in block.get(name, [""] * len(block["time"]))],
            object,
        )
        for name in dict.fromkeys(name for block in blocks for name in block)
    }


def draw_conditions(outputs: Outputs, path: Path) -> None:
    """A panel for each curve, with a line for each condition."""
    from calibrate.report.style import COLOURS, literal, new_figure

    lines: dict[str, list[tuple[int, Any, Any]]] = {}
    for number, own in enumerate(outputs.values()):
        time = own.get("time", 0)
        for name, value in own.items():
            if name != "time" and np.ndim(time) == 1 and np.shape(value) == np.shape(time):
                lines.setdefault(name, []).append((number, time, value))
    if not lines or path.suffix.lower() == ".gif":
        raise InputError("only curves over `time` can be drawn for conditions, as .png, .svg, .pdf")
    figure, panels = new_figure(len(lines), columns=3, size=(4.2, 2.8))
    handles = {}
    for axes, (name, own_lines) in zip(panels, lines.items(), strict=True):
        for number, time, value in own_lines:
            turn, colour = divmod(number, len(COLOURS))
            style = ("-", "--", ":", "-.")[turn % 4]
            (handles[number],) = axes.plot(time, value, color=COLOURS[colour], linestyle=style)
        axes.set(xlabel="time", ylabel=literal(name))
    names = [literal(list(outputs)[number]) for number in handles]
    columns = 2 * min(len(panels), 3)
    figure.legend(handles.values(), names, loc="outside upper center", ncols=columns, frameon=False)
    figure.savefig(path, dpi=150)
