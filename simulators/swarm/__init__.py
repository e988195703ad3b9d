"""Agents that steer to targets among obstacles, after Zohdi (2020)."""

from simulators.swarm.model import Swarm

__all__ = ["Swarm"]
