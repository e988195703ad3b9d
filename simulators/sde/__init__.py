"""Reflected stochastic differential equations: the cheap twin of `lattice`."""

from simulators.sde.model import Sde

__all__ = ["Sde"]
