"""Notices when users' code may have changed since a folder was written."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import cloudpickle

from calibrate.core.plain import digest
from calibrate.runtime.folder import different_study
from calibrate.runtime.store import Store


@contextmanager
def same_code(store: Store, code: Iterable[Any], reproduces: Callable[[], bool]) -> Iterator[None]:
    """Refuse the store if `code` has changed and stored simulations come out differently now.

    A new fingerprint alone proves nothing: a comment or a counter changes it too.
    """
    if store.folder is None:
        yield
        return
    code = list(code)
    known = store.get("fingerprints", [])

    def remember() -> None:
        if (current := _fingerprint(code)) not in known:
            known.append(current)
            store.put(fingerprints=known)

    if known and _fingerprint(code) not in known and not reproduces():
        raise different_study(
            store.folder, "the model or objective has changed, and gives other results"
        )
    store.start_writing()  # not sooner, so that a refusal changes no byte
    remember()
    try:
        yield
    finally:
        remember()  # a model that counts its calls ends in the state that it next starts in


def _fingerprint(code: Iterable[Any]) -> str:
    return digest(b"".join(_contents(item) for item in code))


def _contents(item: Any) -> bytes:
    if hasattr(item, "fingerprint"):
        return item.fingerprint().encode()
    function = getattr(item, "func", item)  # through functools.partial
    contents = b""
    with suppress(TypeError, OSError):  # there is no source file
        definition = function if inspect.isroutine(function) else type(function)
        contents += Path(inspect.getfile(definition)).read_bytes()
    try:
        return contents + cloudpickle.dumps(item)
    except Exception:  # it holds a lock, a file or the like, and can only run in this process
        return contents + repr(getattr(function, "__code__", function)).encode()
