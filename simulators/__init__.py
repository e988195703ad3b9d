"""Stochastic models behind one `simulate(params, seed)`."""

import importlib

from simulators.base import Parameter, Simulator, suggest

__all__ = ["Parameter", "Simulator", "get", "names"]


def names() -> tuple[str, ...]:
    """List the built-in models.

    Returns:
        Their names, which `get` takes.
    """
    return ("planet", "sir", "swarm", "lattice", "sde", "service", "queue")


def get(name: str) -> Simulator:
    """Load a built-in model.

    Args:
        name: one of `names()`, such as "sir".

    Returns:
        The model. Its `parameters` say what it takes, and `simulate` runs it.

    Raises:
        ValueError: there is no model of that name.
    """
    if name not in names():
        raise ValueError(f"there is no model {name!r}: {suggest(name, names())}")
    return getattr(importlib.import_module(f"simulators.{name}"), name.capitalize())()
