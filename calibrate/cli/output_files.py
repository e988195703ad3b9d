"""Saves or draws the output of one simulation."""

from __future__ import annotations

import csv
import io
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from calibrate.core.cells import to_cell
from calibrate.core.errors import InputError
from calibrate.core.plain import plain, write_whole


def check_name(path: Path) -> None:
    """Refuse a format that `save_output` does not write."""
    if path.suffix.lower() not in (".json", ".csv", ".npz"):
        raise InputError(f"cannot save to {path}: end its name in .json, .csv or .npz")


def save_output(output: Mapping[str, Any], path: Path) -> None:
    """JSON and NPZ hold all of it; CSV the curves over time, with the scalars on every row."""
    arrays: dict[str, Any] = {str(name): np.asarray(value) for name, value in output.items()}
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.suffix.lower() == ".npz":
        with path.open("wb") as file:
            np.savez_compressed(file, **arrays)
    elif path.suffix.lower() == ".json":
        lists = {name: plain(array.tolist()) for name, array in arrays.items()}
        write_whole(path, json.dumps(lists, ensure_ascii=False) + "\n")
    else:
        scalars = {name: array for name, array in arrays.items() if array.ndim == 0}
        columns = {**_curves(output), **scalars}
        cells = [
            np.atleast_1d(column).tolist() for column in np.broadcast_arrays(*columns.values())
        ]
        text = io.StringIO()
        csv.writer(text).writerows(
            map(to_cell, row) for row in [columns, *zip(*cells, strict=True)]
        )
        write_whole(path, text.getvalue())


def draw_curves(output: Mapping[str, Any], path: Path) -> None:
    """Plot the curves of a user's model."""
    from calibrate.report.style import literal, new_figure

    curves = _curves(output)
    time = curves.pop("time", np.empty(0))
    if not curves or path.suffix.lower() == ".gif":
        raise InputError("only curves over `time` can be drawn for this model, as .png, .svg, .pdf")
    figure, (axes,) = new_figure()
    for name, values in curves.items():
        axes.plot(time, values, label=literal(name))
    axes.set_xlabel("time")
    axes.legend()
    figure.savefig(path, dpi=150)


def _curves(output: Mapping[str, Any]) -> dict[str, np.ndarray]:
    shape = np.shape(output.get("time", 0.0))
    return {
        str(name): np.asarray(value)
        for name, value in output.items()
        if len(shape) == 1 and np.shape(value) == shape
    }
