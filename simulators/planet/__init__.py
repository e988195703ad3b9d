"""The agent-based epidemic on a globe."""

from simulators.planet.model import Planet

__all__ = ["Planet"]
