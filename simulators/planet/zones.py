"""Forbidden zones: spherical caps that no agent enters."""

import math
from typing import Any

import numpy as np

from simulators.base import check_size, is_number

Zones = tuple[tuple[float, float, float], ...]

MAX_ZONES = 1000
_LEAST_FREE_SHARE = 0.01


def parse_zones(value: Any) -> Zones:
    """Check a list of [θ, φ, radius], all in radians."""
    rows = value.tolist() if isinstance(value, np.ndarray) else value
    if not isinstance(rows, list | tuple) or not all(map(_is_zone, rows)):
        raise ValueError(
            "give a list of [theta, phi, radius] in radians, with theta and radius from 0 to π"
        )
    check_size("their number", len(rows), MAX_ZONES, "give fewer")
    zones = tuple((float(theta), float(phi), float(radius)) for theta, phi, radius in rows)
    if zones and _free_share(zones) < _LEAST_FREE_SHARE:
        raise ValueError("they leave under 1% of the globe to live on: give fewer or smaller ones")
    return zones


def as_caps(zones: Zones) -> np.ndarray:
    """Rows of a centre's x, y and z, and the cosine of the radius."""
    theta, phi, radius = np.array(zones, float).reshape(-1, 3).T
    return np.column_stack([cartesian(theta, phi), np.cos(radius)])


def cartesian(theta: np.ndarray, phi: np.ndarray) -> np.ndarray:
    """Places on the unit sphere, with x, y and z along a new last axis."""
    return np.stack([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)], -1)


def _is_zone(row: Any) -> bool:
    if not isinstance(row, list | tuple) or len(row) != 3 or not all(map(is_number, row)):
        return False
    return 0 <= row[0] <= math.pi and 0 <= row[2] <= math.pi


def _free_share(zones: Zones, n_probes: int = 2000) -> float:
    """The share of first places that lie outside the zones, on a golden-angle spiral."""
    index = np.arange(n_probes) + 0.5
    probes = cartesian(math.pi * index / n_probes, math.pi * (3 - math.sqrt(5)) * index)
    caps = as_caps(zones)
    return float(np.mean((probes @ caps[:, :3].T <= caps[:, 3]).all(axis=1)))
