"""Keeps `np.seterr` to the model: our own arithmetic relies on infinities, NaN and underflow.

NumPy holds the setting in a context variable, so a model that runs in a context of its own can
neither change ours nor lose its own.
"""

from __future__ import annotations

import contextvars
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

_DEFAULTS: dict[str, Any] = {"all": "warn", "under": "ignore"}
_callers_setting: contextvars.ContextVar[Any] = contextvars.ContextVar("errors", default=None)


@contextmanager
def default_float_errors() -> Iterator[None]:
    """Run a block or a function under NumPy's defaults. Models get the caller's setting."""
    token = _callers_setting.set(_users_setting())
    try:
        with np.errstate(**_DEFAULTS):
            yield
    finally:
        _callers_setting.reset(token)


class ModelContext:
    """Has `run(function, *args)`, under the user's setting. What it changes stays in it."""

    def __init__(self, setting: dict[str, Any] | None = None) -> None:
        self.run = contextvars.copy_context().run
        self.run(_adopt, setting or _users_setting())

    def __reduce__(self) -> tuple[Any, ...]:
        return ModelContext, (self.run(_users_setting),)


def _users_setting() -> dict[str, Any]:
    return _callers_setting.get() or {**np.geterr(), "call": np.geterrcall()}


def _adopt(setting: dict[str, Any]) -> None:
    _callers_setting.set(None)
    np.seterrcall(setting["call"])
    np.seterr(**{kind: action for kind, action in setting.items() if kind != "call"})
