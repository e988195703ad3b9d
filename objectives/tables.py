"""Looks into tables and labelled arrays (pandas, xarray and their kin) without importing them."""

from __future__ import annotations

import dataclasses
import inspect
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cached_property, lru_cache
from types import SimpleNamespace
from typing import Any, NamedTuple, cast

import numpy as np

from objectives.series import DataError, Series, as_times

_UNNAMED = re.compile(r"index|dim_\d+|Unnamed: 0|")
"""What xarray and pandas call an index that was given no name."""
_LIKE_TIME = re.compile(
    r"(.*[ _.])?(ts?|ti|t_eval|tt?vec|time.*|date.*|(day|week|month|year|hour|minute|second"
    r"|step|tick|generation)s?)([ _(\[].*)?",
    re.IGNORECASE,
)
_LIKE_A_DATE = re.compile(r"\d[-/.:W ]+\d")


class Index(NamedTuple):
    """The labels of a curve's rows."""

    labels: np.ndarray
    name: str
    times: np.ndarray | None
    """The labels as numbers, dates or durations; None if they may be mere row labels."""
    is_doubtful: bool = False
    """Whether labels that are not taken as times could have been meant as such."""
    has_periods: bool = False

    def doubt(self, owner: str, is_data: bool = False) -> str:
        """The warning about a doubtful index. A run's labels vary, so only the data's are shown."""
        span = f" from {self.labels[0]} to {self.labels[-1]}" * is_data
        return (
            f"{owner} has an index{span} that may be mere row labels, so it is paired row for row. "
            "If those are times, make them numbers or dates and name the index, as in "
            ".rename_axis('time'); if not, use .to_numpy()."
        )


def looks_like_time(name: Any) -> bool:
    """Whether a key such as "t", "Step" or "date_reported" probably holds times."""
    return _LIKE_TIME.fullmatch(str(name)) is not None and "peak" not in str(name)


def index_of(curve: Any) -> Index | None:
    """The index of a pandas object, or the coordinate of a flat xarray one."""
    index: Any = None
    if hasattr(type(curve), "iloc"):
        index = curve.index
    elif hasattr(type(curve), "indexes"):
        index = _coordinate(curve)
    if index is None or not len(index):
        return None
    if index.nlevels > 1:  # A level such as "run" that has one value tells no rows apart.
        same = [k for k in range(index.nlevels) if index.get_level_values(k).nunique() == 1]
        index = index.droplevel(same) if len(same) == index.nlevels - 1 else index
    labels = np.asarray(index)
    name = "" if index.name is None or _UNNAMED.fullmatch(str(index.name)) else str(index.name)
    if index.nlevels > 1:
        dated = any(level.dtype.kind in "Mm" for level in index.levels)
        return Index(labels, name, None, dated or any(map(looks_like_time, index.names)))
    if index.dtype.kind in "iu" and not name:
        return Index(labels, name, None, bool((labels != np.arange(len(labels))).any()))
    try:
        return Index(labels, name, as_times(labels), has_periods=hasattr(index, "to_timestamp"))
    except DataError:
        like_time = looks_like_time(name) or bool(_LIKE_A_DATE.search(str(labels[0])))
        return Index(labels, name, None, like_time)


def _coordinate(curve: Any) -> Any:
    """That of a DataArray's one long dimension, or else one along it that is named like time."""
    dimensions = [name for name in curve.dims if curve.sizes[name] > 1] or curve.dims
    if len(dimensions) != 1:
        return None
    (own,) = dimensions
    along = [name for name, each in curve.coords.items() if each.dims == (own,)]
    timed = [name for name in along if looks_like_time(name)]
    if own in along:
        timed = [name for name in timed if name == "time"]
    if timed and timed[0] != own:
        return curve[timed[0]].variable.to_index().rename(timed[0])
    return curve.indexes.get(own)


def as_series(data: Any, label: str) -> tuple[Series, list[str]]:
    """Data as a Series, with the times of their index if they have one, and any warning."""
    if isinstance(data, Series):
        return data, []
    if hasattr(data, "iloc") and data.shape[1:] == (1,):
        data = data.iloc[:, 0]
    index = index_of(data)
    if index is None or index.times is None:
        owner = f"The series for {label}"
        doubts = [index.doubt(owner, is_data=True)] if index and index.is_doubtful else []
        series = Series(None, data)
        series.labels = index.labels if index else None
        return series, doubts
    series = Series(index.times, data)
    series.order_given = np.argsort(index.times, kind="stable")
    series.has_periods = index.has_periods
    return series, []


def places_of(labels: np.ndarray | None, curve: Any) -> np.ndarray | None:
    """Where each label, such as an age group, stands in a curve that has just the same ones."""
    if labels is None or labels.dtype != object or (index := index_of(curve)) is None:
        return None
    places = {label: place for place, label in enumerate(index.labels.tolist())}
    is_alike = len(places) == len(labels) == len(index.labels) and places.keys() == set(labels)
    return np.array([places[label] for label in labels]) if is_alike else None


class _Fields(Mapping[Any, Any]):
    """Fetches a field only when it is asked for: a wide table's columns are slow to take out."""

    def __init__(self, names: Iterable[Any], fetch: Callable[[Any], Any]) -> None:
        self._names, self._fetch = dict.fromkeys(names), fetch

    def __getitem__(self, name: Any) -> Any:
        if name not in self._names:
            raise KeyError(name)
        return self._fetch(name)

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[Any]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)


def fields_of(thing: Any) -> Mapping[Any, Any] | None:
    """The named parts of a mapping, table, record or dataclass; None of anything else."""
    if isinstance(thing, dict):
        return thing
    if isinstance(thing, np.ndarray | np.generic):
        names = thing.dtype.names
        return _Fields(names, cast(Any, thing).__getitem__) if names else None
    if isinstance(thing, float | int | str | type):
        return None
    if isinstance(thing, tuple) and hasattr(thing, "_asdict"):
        return thing._asdict()
    if isinstance(thing, list | tuple):
        return _columns_of_rows(thing)
    if dataclasses.is_dataclass(thing):
        own = [field.name for field in dataclasses.fields(thing)]
        own += _properties(cast(Any, type(thing)))
        return _Fields(own, lambda name: getattr(thing, name))
    if isinstance(thing, SimpleNamespace):
        return vars(thing)
    return _fields_of_table(thing)


@lru_cache(maxsize=32)
def _properties(kind: Any) -> list[str]:
    members = inspect.getmembers(kind, lambda each: isinstance(each, property | cached_property))
    return [name for name, _ in members]


def _fields_of_table(thing: Any) -> Mapping[Any, Any] | None:
    kind = type(thing)  # An instance may answer to any name.
    if hasattr(kind, "data_vars"):  # xarray
        return _Fields([*thing.data_vars, *thing.coords], thing.__getitem__)
    if isinstance(thing, Mapping):
        return thing
    if not hasattr(kind, "__getitem__"):
        return None
    if hasattr(kind, "column_names"):  # Arrow
        return _Fields(thing.column_names, thing.__getitem__)
    if len(getattr(thing, "shape", ())) == 2 and hasattr(kind, "columns"):  # pandas, Polars
        nested = getattr(thing.columns, "nlevels", 1) > 1
        names = thing.columns.get_level_values(0) if nested else thing.columns
        return _Fields(list(names), thing.__getitem__)
    if hasattr(kind, "iloc"):
        is_record = thing.index.inferred_type == "string" and not _has_times(thing)
        return _Fields(thing.index, thing.__getitem__) if is_record else None
    if hasattr(kind, "keys") and not hasattr(kind, "__array__"):
        return _Fields(thing.keys(), thing.__getitem__)
    return None


def _has_times(curve: Any) -> bool:
    index = index_of(curve)
    return index is not None and (index.times is not None or index.is_doubtful)


def _columns_of_rows(rows: list[Any] | tuple[Any, ...]) -> Mapping[Any, Any] | None:
    if not rows or fields_of(rows[0]) is None:
        return None
    records = [fields_of(row) or {} for row in rows]
    names = (name for record in records for name in record)
    return _Fields(names, lambda name: [_cell(record, name) for record in records])


def _cell(record: Mapping[Any, Any], name: Any) -> Any:
    return record[name] if isinstance(record, Counter) else record.get(name, np.nan)
