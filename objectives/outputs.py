"""Numbers and curves, with their times, taken from whatever a model returned."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from objectives.base import ObjectiveError
from objectives.checks import cure
from objectives.series import DataError, as_times, real_numbers
from objectives.tables import Index, fields_of, index_of

TIME = "time"


class Output(NamedTuple):
    """One output of a run, as the model gave it, and what stood beside it."""

    name: str
    raw: Any
    siblings: Mapping[Any, Any]
    """The mapping or table that holds it."""
    timed: Mapping[Any, Any] | None
    """The nearest of those around it that has a "time"."""

    def numbers(self) -> np.ndarray:
        """Floats of any shape, NaN where masked. ObjectiveError if they are not real numbers."""
        try:
            return real_numbers(self.raw)
        except DataError as error:
            raise ObjectiveError(f"the output {self.name!r} {error}") from None

    def scalar(self) -> float | None:
        """The value if it is one real number (NaN if masked), or else None."""
        if isinstance(self.raw, float | int):
            return float(self.raw)
        if getattr(self.raw, "shape", ()) == () and not isinstance(self.raw, list | tuple):
            with suppress(DataError):
                if (number := real_numbers(self.raw)).ndim == 0:
                    return float(number)
        return None

    def curve(self) -> np.ndarray:
        """The values as a flat array of floats, or an ObjectiveError."""
        values = self.numbers()
        if values.ndim > 1 and values.size in values.shape:  # One column or row, as solvers give.
            time = self.time()
            values = values.ravel() if time is not None and time.size == values.size else values
        if values.ndim > 1 or not values.size:
            raise ObjectiveError(
                f"the output {self.name!r} has shape {values.shape}: "
                "return a number or a flat list of them"
            )
        return values if values.ndim else values[None]

    def time(self) -> np.ndarray | None:
        """The curve's times as floats, `datetime64` or `timedelta64`; None if it has none."""
        if index := self.own_index():
            return index.times
        if self.timed is None:
            return None
        time = self.timed[TIME]
        if type(time) is not np.ndarray or time.dtype != float:
            try:
                time = as_times(time)
            except DataError as error:
                try:
                    time = real_numbers(time)
                except DataError:
                    raise ObjectiveError(f"in the output 'time', {error}") from None
        return np.atleast_1d(time)

    def own_index(self) -> Index | None:
        """The curve's index, if that has its times and no "time" beside it takes precedence."""
        if type(self.raw) is np.ndarray:
            return None
        index = index_of(self.raw)
        if index is None or index.times is None:
            return None
        if self.timed is not self.siblings:
            return index
        time = self.siblings[TIME]
        if np.size(time) != len(index.times):
            return index
        if (of_time := index_of(time)) is not None:  # They are columns of one table, or of two.
            return None if np.array_equal(of_time.labels, index.labels) else index
        return index if index.name == TIME and index.times.dtype == float else None


def flatten(returned: Any, unnamed: str = "cost") -> dict[str, Output]:
    """Every output of a run by name, those of nested mappings and tables as "north.cases".

    Nothing is converted until an Output is asked for it. What has no name, such as a bare number,
    is called `unnamed`.
    """
    fields = _top_fields(returned)
    if fields is None:
        return {unnamed: Output(unnamed, returned, {}, None)}
    return {output.name: output for output in _walk(fields, "", None, None, ())}


def find(returned: Any, name: str) -> Output:
    """The output of that name, or an ObjectiveError that lists those that there are."""
    fields = _top_fields(returned)
    if fields is not None:
        if name in fields:
            output = Output(name, fields[name], fields, fields if TIME in fields else None)
            if type(output.raw) is np.ndarray or not isinstance(output.raw, dict):
                return output
        for output in _walk(fields, "", None, name, ()):
            return output
    with suppress(KeyError, IndexError, TypeError, ValueError, AttributeError):
        return _looked_up(returned, name, fields)
    if fields is not None:
        raise ObjectiveError(f"the model has no output {name!r}: {cure(name, flatten(returned))}")
    raise ObjectiveError(
        f"the model returned {type(returned).__name__}, but the objective needs its output "
        f"{name!r}: return a dict such as {{{name!r}: ...}}"
    )


def last_value(returned: Any, name: str) -> float:
    """A scalar output, or the end of a curve."""
    output = find(returned, name)
    return float(output.raw if isinstance(output.raw, float) else output.curve()[-1])


def _top_fields(returned: Any) -> Mapping[Any, Any] | None:
    fields = fields_of(returned)
    if fields is None and hasattr(returned, "ndim"):
        name = getattr(returned, "name", None)  # A lone curve of pandas or xarray.
        return {name: returned} if isinstance(name, str) and returned.ndim else None
    return fields


def _looked_up(returned: Any, name: str, fields: Mapping[Any, Any] | None) -> Output:
    """An output of an object that answers to names which it does not list."""
    raw = returned[name]
    if isinstance(raw, dict):
        raise KeyError(name)
    siblings = {name: raw} if fields is None else fields
    if fields is None:
        with suppress(KeyError, IndexError, TypeError, ValueError, AttributeError):
            siblings = {name: raw, TIME: returned[TIME]}
    return Output(name, raw, siblings, siblings if TIME in siblings else None)


def _walk(
    fields: Mapping[Any, Any],
    prefix: str,
    timed: Mapping[Any, Any] | None,
    wanted: str | None,
    above: tuple[int, ...],
) -> Iterator[Output]:
    """The outputs in `fields` and below, or only the `wanted` one."""
    timed = fields if TIME in fields else timed
    for key in fields:
        name = prefix + (key if isinstance(key, str) else str(key))  # An enum's text, not its name.
        if wanted is not None and name != wanted and not wanted.startswith(f"{name}."):
            continue
        raw = fields[key]
        inner = fields_of(raw)
        if (name == wanted and not isinstance(raw, dict)) or inner is None:
            if wanted in (None, name):
                yield Output(name, raw, fields, timed)
        elif id(raw) not in above:  # An agent may refer back to its world.
            yield from _walk(inner, f"{name}.", timed, wanted, (*above, id(raw)))
