"""Lets a model use multiprocessing, although its code did not come from an import.

Multiprocessing sends a function or class by name, for the child process to import. That cannot
work for code that reached a worker by value, or that was loaded from a model's file. For such code
we send the name together with the means to load it.
"""

from __future__ import annotations

import pickle
from multiprocessing.reduction import ForkingPickler
from pathlib import Path
from typing import Any, Protocol


class Origin(Protocol):
    """Where some functions and classes came from. It must be small, and pickle."""

    def key_of(self, thing: Any) -> Any:
        """What `find` needs to return `thing`; None if `thing` came from elsewhere."""

    def find(self, key: Any) -> Any:
        """The function or class, loaded first if this process lacks it."""


_origins: dict[Path, Origin] = {}


def register(place: Path, origin: Origin) -> None:
    """Have multiprocessing send all that came from `origin` through it. One serves each `place`."""
    _origins[place] = origin
    ForkingPickler.reducer_override = _reduce  # type: ignore[method-assign]


def _reduce(pickler: Any, thing: Any) -> Any:
    if callable(thing):
        for origin in list(_origins.values()):
            if (key := origin.key_of(thing)) is not None:
                return origin.find, (key,)
    return NotImplemented


class PickledDefinitions:
    """The functions and classes of a script, as a list that is pickled in the file `path`.

    A forked child has them already. Any other reads the file once, as it would import the script.
    """

    def __init__(self, path: Path, definitions: list[Any] | None = None) -> None:
        self._path = path
        self._definitions = definitions or pickle.loads(path.read_bytes())
        self._indices = {id(thing): index for index, thing in enumerate(self._definitions)}
        register(path, self)

    def __reduce__(self) -> tuple[Any, ...]:
        return _definitions_in, (self._path,)

    def key_of(self, thing: Any) -> int | None:
        return self._indices.get(id(thing))

    def find(self, key: int) -> Any:
        return self._definitions[key]


def _definitions_in(path: Path) -> Origin:
    return _origins.get(path) or PickledDefinitions(path)
