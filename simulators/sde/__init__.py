"""Reflected stochastic differential equations: a low-fidelity version of `lattice`."""

from simulators.sde.model import Sde

__all__ = ["Sde"]
