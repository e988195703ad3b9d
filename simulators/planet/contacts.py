"""Finds every susceptible within reach of an infected agent (Eq. 2.1).

The sphere is projected onto a plane, which never lengthens a distance, and the plane is cut into
square cells at least twice as wide as the reach. Each infected agent is listed in the four cells
nearest to it, so a susceptible looks in one only. Poles and the seam of φ need no special case.
"""

import math
from typing import NamedTuple

import numpy as np

from simulators.compiled import kernel
from simulators.planet.geometry import ROUGH_ERROR, place
from simulators.planet.state import INFECTED, SUSCEPTIBLE, Agents

# The plane is tilted so that the two crowded poles do not fall on the same cells.
_COS_TILT, _SIN_TILT = np.float32(0.96), np.float32(0.28)
_EMPTY = 0


class Grid(NamedTuple):
    """Working memory. Entries 4j + 4 to 4j + 7 of the cells' linked lists belong to agent j."""

    cells_per_radius: float
    side: int
    first_entry: np.ndarray
    next_entry: np.ndarray
    cell: np.ndarray
    chosen: np.ndarray

    @classmethod
    def for_agents(cls, n_agents: int, distance: float) -> "Grid":
        """A grid as fine as the reach allows, with at most about 16 cells for each agent."""
        cells_per_radius = min(0.5 / (distance + ROUGH_ERROR), 2 * math.sqrt(n_agents))
        side = int(2 * cells_per_radius) + 3
        sizes = side * side, 4 * n_agents + 4, n_agents, n_agents + 1
        return cls(cells_per_radius, side, *(np.zeros(size, np.uint32) for size in sizes))


@kernel()
def find_contacts(agents: Agents, places: np.ndarray, distance: float, grid: Grid) -> np.ndarray:
    """The susceptibles who are within `distance` of someone infected."""
    state, theta, phi = agents.state, agents.theta, agents.phi
    _, _, first_entry, next_entry, cell, chosen = grid
    x, y, z = places[0], places[1], places[2]
    _find_cells(state, x, y, z, grid)
    _list_infected(state, grid)

    n_candidates = np.uint64(0)
    for i in range(len(state)):  # without branches, as these would be hard to predict
        chosen[n_candidates] = i
        n_candidates += np.uint64((first_entry[cell[i]] != _EMPTY) & (state[i] == SUSCEPTIBLE))

    rough_reach_squared = np.float32((distance + ROUGH_ERROR) ** 2)
    n_contacts = 0
    for i in chosen[:n_candidates]:
        entry = first_entry[cell[i]]
        while entry != _EMPTY:
            j, entry = np.uint32(entry // 4 - 1), next_entry[entry]
            rough = (x[i] - x[j]) ** 2 + (y[i] - y[j]) ** 2 + (z[i] - z[j]) ** 2
            if rough > rough_reach_squared:
                continue
            if _separation(theta[i], phi[i], theta[j], phi[j]) <= distance:
                chosen[n_contacts] = i
                n_contacts += 1
                break
    return chosen[:n_contacts]


@kernel()
def _find_cells(state: np.ndarray, x: np.ndarray, y: np.ndarray, z: np.ndarray, grid: Grid) -> None:
    """The cell of each agent; for the infected, the first of their four."""
    cell, scale, side = grid.cell, np.float32(grid.cells_per_radius), np.int32(grid.side)
    for i in range(len(state)):
        shift = scale + (np.float32(0.25) if state[i] == INFECTED else np.float32(0.75))
        row = np.int32((_COS_TILT * x[i] + _SIN_TILT * z[i]) * scale + shift)
        cell[i] = row * side + np.int32(y[i] * scale + shift)


@kernel()
def _list_infected(state: np.ndarray, grid: Grid) -> None:
    _, side, first_entry, next_entry, cell, chosen = grid
    for k in range(len(first_entry)):
        first_entry[k] = _EMPTY
    n_infected = np.uint64(0)
    for i in range(len(state)):
        chosen[n_infected] = i
        n_infected += np.uint64(state[i] == INFECTED)
    for j in chosen[:n_infected]:
        for corner in range(4):
            entry = np.uint32(4 * j + 4 + corner)
            touched = np.uint32(cell[j] + corner // 2 * side + corner % 2)
            next_entry[entry], first_entry[touched] = first_entry[touched], entry


@kernel()
def _separation(theta: float, phi: float, other_theta: float, other_phi: float) -> float:
    a, b = place(theta, phi), place(other_theta, other_phi)
    return math.sqrt((a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2 + (a[2] - b[2]) ** 2)
