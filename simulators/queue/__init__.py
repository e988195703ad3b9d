"""Infection in a winding queue, after Derjany, Namilae and Srinivasan (2021)."""

from simulators.queue.model import Queue

__all__ = ["Queue"]
