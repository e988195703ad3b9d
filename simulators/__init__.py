"""Stochastic models behind one `simulate(params, seed)`."""

import importlib

from simulators.base import Parameter, Simulator, suggest

__all__ = ["Parameter", "Simulator", "get", "names"]


def names() -> tuple[str, ...]:
    """The names of the built-in models."""
    return ("planet", "sir", "swarm", "lattice", "sde", "service", "queue")


def get(name: str) -> Simulator:
    """The built-in model of that name."""
    if name not in names():
        raise ValueError(f"there is no model {name!r}: {suggest(name, names())}")
    return getattr(importlib.import_module(f"simulators.{name}"), name.capitalize())()
