"""The lattice gas of active and passive particles (Thieu and Melnik 2021)."""

from simulators.lattice.model import Lattice

__all__ = ["Lattice"]
