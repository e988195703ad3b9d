"""The well-mixed epidemic."""

from simulators.sir.model import Sir

__all__ = ["Sir"]
