"""A million rows: `read_series`, told only the columns, beside pandas, told everything."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.timing import least_cpu_seconds
from objectives import read_series

ROWS = 1_000_000
GERMAN = "%d.%m.%Y %H:%M"


def tables() -> Iterator[tuple[str, pd.DataFrame, dict[str, Any], dict[str, Any]]]:
    """A name, a table, how it is written, and which rows are wanted."""
    rng = np.random.default_rng(0)
    values = rng.gamma(2, 500, ROWS).round(2)
    minutes = pd.date_range("2020-01-01", periods=ROWS, freq="min")
    yield "numbers", pd.DataFrame({"time": np.arange(ROWS) / 4, "value": values}), {}, {}
    stamped = pd.DataFrame({"time": minutes, "value": values})
    yield "ISO timestamps", stamped, {"date_format": "%Y-%m-%dT%H:%M:%S"}, {}
    yield "German style", stamped, {"date_format": GERMAN, "sep": ";", "decimal": ","}, {}
    days = pd.date_range("2020-01-01", periods=ROWS // 500).repeat(500)
    regions = np.tile([f"R{number}" for number in range(500)], ROWS // 500)
    long = pd.DataFrame({"time": days, "region": regions, "value": values})
    yield "one region in 500", long, {"date_format": "%Y-%m-%d"}, {"where": {"region": "R7"}}
    yield "all 500 regions", long, {"date_format": "%Y-%m-%d"}, {"by": "region"}


def with_pandas(path: Path, style: dict[str, Any], rows: dict[str, Any]) -> list[np.ndarray]:
    table = pd.read_csv(path, parse_dates=["time"] if style else None, **style)
    for column, value in rows.get("where", {}).items():
        table = table[table[column] == value]
    groups = [own for _, own in table.groupby(rows["by"], sort=False)] if "by" in rows else [table]
    return [group.sort_values("time")["value"].to_numpy() for group in groups]


def with_ours(path: Path, rows: dict[str, Any]) -> list[np.ndarray]:
    found = read_series(path, "time", "value", **rows)
    return [series.values for series in (found.values() if "by" in rows else [found])]


def main() -> None:
    print(f"{'CPU seconds':20}{'ours':>8}{'pandas':>8}{'ratio':>8}")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "table.csv"
        for name, table, style, rows in tables():
            table.to_csv(path, index=False, **style)
            readers = partial(with_ours, path, rows), partial(with_pandas, path, style, rows)
            np.testing.assert_allclose(readers[0](), readers[1](), rtol=1e-12)
            ours, theirs = least_cpu_seconds(*readers, repeats=2)
            print(f"{name:20}{ours:8.2f}{theirs:8.2f}{ours / theirs:8.1f}")


if __name__ == "__main__":
    main()
