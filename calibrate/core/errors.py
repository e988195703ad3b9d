"""The two ways in which a study stops early, and help for mistyped names."""

from simulators.base import suggest

__all__ = ["InputError", "RunError", "suggest"]


class InputError(ValueError):
    """The user's input is wrong. The message is one line with the cause and the cure."""


class RunError(RuntimeError):
    """A run could not go on. What it had stored is intact."""
