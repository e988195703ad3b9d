"""The [objective] table of a study file. Its keys are the arguments of the Python API."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import objectives
from calibrate.config.data import ColumnTable, FileTable, Options, Time, read_matched
from calibrate.config.tables import parse
from calibrate.core.errors import InputError, suggest
from objectives import Objective


class Averaging(Options):
    average: str | None = None


class BalanceTable(Averaging):
    outputs: list[str]


class OutputTable(Averaging):
    output: str


class TargetTable(OutputTable):
    value: float
    scale: float | None = None


class LimitTable(OutputTable):
    at_most: float
    penalty: float | None = None


class SumTable(Averaging):
    terms: list[dict[str, Any]]


class SeriesTable(FileTable, Averaging):
    match: dict[str, str | int | dict[str, Any]]
    loss: str | None = None
    origin: Time | None = None
    unit: str | None = None
    data_unit: str | None = None
    window: list[Time] | None = None
    stamp: str | None = None
    weights: float | dict[str, float] | None = None
    measure: str | dict[str, str] | None = None
    period: float | str | dict[str, float | str] | None = None
    increments: bool | dict[str, bool] | None = None
    reporting: float | str | dict[str, float | str] | None = None
    interpolation: str | dict[str, str] | None = None
    shift: float | str | dict[str, float | str] | None = None
    delay: float | str | dict[str, float | str] | None = None
    delay_cv: float | dict[str, float] | None = None
    warmup: float | dict[str, float] | None = None
    holdout: Time | dict[str, Time] | None = None
    autocorrelation: bool | float | dict[str, bool | float] | None = None
    dispersion: float | str | None = None
    offset: float | None = None
    statistics: list[str] | None = None


TABLES: dict[str, type[Options]] = {
    "balance": BalanceTable,
    "target": TargetTable,
    "minimize": OutputTable,
    "maximize": OutputTable,
    "limit": LimitTable,
    "sum": SumTable,
    "series": SeriesTable,
}


def build_objective(table: dict[str, Any], folder: Path, where: str = "objective") -> Objective:
    """The objective that `table` describes. Data files are looked for from `folder`."""
    if not isinstance(table, dict):
        raise InputError(f"{where} is not a table: write [{where}] above its keys")
    kind = table.get("kind")
    if kind is None:
        raise InputError(f"{where}.kind is missing: choose from {', '.join(TABLES)}")
    if not isinstance(kind, str) or kind not in TABLES:
        raise InputError(f"{where}.kind: {kind!r} is not valid: {suggest(kind, TABLES)}")
    if kind == "series" and isinstance(column := table.get("match"), str):
        raise InputError(
            f"{where}.match does not say which output of the model to compare: give "
            f'{{ output = "{column}" }}, with its name in place of output'
        )
    options = parse(TABLES[kind], _without(table, "kind"), where=where).given()
    try:
        return _build(kind, options, folder, where)
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"{where}: {error}") from None


def _build(kind: str, options: dict[str, Any], folder: Path, where: str) -> Objective:
    match kind:
        case "series":
            return _match(options, folder, where)
        case "sum":
            terms = [
                (
                    term.get("weight", 1.0),
                    build_objective(_without(term, "weight"), folder, f"{where}.terms[{number}]"),
                )
                for number, term in enumerate(options.pop("terms"), start=1)
            ]
            if not terms:
                raise InputError(f"{where}.terms is empty: add a [[{where}.terms]] table")
            return objectives.WeightedSum(terms, **options)
        case "balance":
            outputs = options.pop("outputs")
            if len(outputs) != 2:
                raise InputError(f"{where}.outputs: {outputs} is not valid: name two outputs")
            return objectives.Balance(outputs[0], outputs[1], **options)
        case _:
            return getattr(objectives, kind.capitalize())(**options)


def _match(options: dict[str, Any], folder: Path, where: str) -> Objective:
    shared = {name: options.pop(name) for name in FileTable.model_fields if name in options}
    columns = options.pop("match")
    if not columns:
        raise InputError(f'{where}.match is empty: give {{ output = "column" }}')
    series: dict[str, objectives.Series] = {}
    for output, column in columns.items():
        own = column if isinstance(column, dict) else {"column": column}
        reading = shared | parse(ColumnTable, own, where=f"{where}.match.{output}").given()
        try:
            series |= read_matched(output, dict(reading), folder, where)
        except ValueError as error:
            # An output may share its name with a column, so the first message must stay.
            if "no column" in str(error) and _is_column(output, reading, folder):
                raise ValueError(
                    f"{error}. If {column!r} is the model's output, match is backwards: put the "
                    "output first, and the column after the ="
                ) from None
            raise
    if "window" in options:  # TOML has no None for an open end.
        options["window"] = [None if end == "" else end for end in options["window"]]
    return objectives.Match(series, **options)


def _is_column(name: str, reading: dict[str, Any], folder: Path) -> bool:
    try:
        read_matched(name, reading | {"column": name}, folder, "")
    except ValueError:
        return False
    return True


def _without(table: dict[str, Any], key: str) -> dict[str, Any]:
    return {name: value for name, value in table.items() if name != key}
