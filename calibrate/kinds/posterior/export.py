"""A posterior as tidy CSV, and for ArviZ."""

from __future__ import annotations

import csv
import inspect
import os
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from calibrate.core.cells import to_cell
from calibrate.core.checks import check_whole
from calibrate.core.errors import InputError
from calibrate.core.plain import exporting, open_whole, plain
from calibrate.core.quantiles import check_shares
from calibrate.kinds.posterior.result import Posterior
from objectives.scatter import Scatter


def export(
    result: Posterior,
    to: str | os.PathLike[str] | None,
    top: int | None,
    quantiles: Sequence[float] | bool = False,
) -> None:
    """Write all draws, the first `top`, or else quantiles. For None, print them."""
    count = None if top is None else check_whole("top", top, 1)
    rows = (
        _draws(result, count) if quantiles is False else _quantiles(result, check_shares(quantiles))
    )
    cells = (map(to_cell, row) for row in rows)
    if to is None:
        csv.writer(sys.stdout, lineterminator="\n").writerows(cells)
        return
    path = Path(to).expanduser()
    if path.suffix.lower() != ".csv":
        raise InputError(f"cannot export a posterior to {path}: end its name in .csv")
    with exporting(path), open_whole(path) as file:
        csv.writer(file).writerows(cells)


def _draws(result: Posterior, count: int | None) -> Iterator[list[Any]]:
    flat = result.space.element_columns(result.draws[:, : len(result.space.names)])
    names = list(result.columns)
    columns = [plain(flat.get(name, result.columns[name])[:count].tolist()) for name in names]
    yield ["draw" if "draw" not in names else "draw number", *names]
    for number, row in enumerate(zip(*columns, strict=True), start=1):
        yield [number, *row]


def _quantiles(result: Posterior, shares: list[float]) -> Iterator[list[Any]]:
    yield ["parameter", "quantile", "value"]
    for name, column in result.columns.items():
        if name not in result.probabilities:
            values = np.quantile(column, shares, method="inverted_cdf").tolist()
            yield from ([name, *pair] for pair in zip(shares, values, strict=True))


def to_arviz(result: Posterior) -> Any:
    """The posterior as ArviZ's own container."""
    try:
        import arviz
    except ImportError:
        raise InputError("ArviZ is not installed: run `pip install arviz`") from None
    scatter = Scatter(result.notes["about"]["observed"])
    ends = np.cumsum([len(series.values) for series in scatter.observed])
    predicted = np.split(result.predicted, ends[:-1], axis=1)
    groups = {
        "posterior": result._by_name(result.draws, scatter=True),
        "prior": result._by_name(result.prior_draws, scatter=True),
        "posterior_predictive": dict(zip(scatter.names, predicted, strict=True)),
    }
    groups = {key: {name: x[None] for name, x in group.items()} for key, group in groups.items()}
    pairs = list(zip(scatter.names, scatter.observed, strict=True))
    groups["observed_data"] = {name: series.values for name, series in pairs}
    # A parameter may have the name of an output, and must not get its time axis.
    own = [(name, series) for name, series in pairs if name not in groups["posterior"]]
    labels = {
        "coords": {f"{name}_time": series.time for name, series in own},
        "dims": {name: [f"{name}_time"] for name, _ in own},
    }
    if "posterior" in inspect.signature(arviz.from_dict).parameters:  # before ArviZ 1.0
        return arviz.from_dict(**groups, **labels)
    return arviz.from_dict(groups, **labels)
