"""Reading observed data from files and tables, without ever guessing in silence."""

from objectives.reading.read import read_series

__all__ = ["read_series"]
