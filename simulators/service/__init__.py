"""The M/M/ω/N queue and its diffusion limit."""

from simulators.service.model import Service

__all__ = ["Service"]
